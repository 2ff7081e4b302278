import { list, prune, verify } from '../checkpoints/actions.js';
import { EXIT, parseArguments, parseWhole, usageError, type Wiring } from '../command.js';
import { print } from '../output.js';

const COMMAND = 'afterglow checkpoints';

const HELP = `Usage: ${COMMAND} list | verify | prune LOCATION [options]

LOCATION is the checkpoint directory: a folder, or s3://bucket/prefix.

  list    Show each checkpoint's manifests, partitions that no manifest names, and each memo
  verify  Read every manifest, partition and memo, and compare their checksums
  prune   Remove what --keep, --older-than or --orphans select, and merge the small segments of memos

Options:
  --name NAME       Only the checkpoint or memo with this name
  --json            Print JSON, for scripts
  -h, --help        Show this help

Options of prune:
  --keep N          Remove all but the latest N manifests of each name, and functions of each memo
  --older-than AGE  Remove manifests and functions older than AGE. With --keep, both must agree
  --orphans         Remove partitions that no manifest names. A killed job resumes from these
  --merge           Merge the small segments of memos, even if there is nothing to remove
  --grace AGE       Spare what was written or used within AGE, which a running job may need (default 24h)
  --dry-run         Show what would be removed, and remove nothing

A manifest's partitions go with it, unless a kept manifest names them.
A function's results go with it. A memo's latest function stays, unless you give --name and --keep 0.
AGE is a number and a unit, such as 90s, 30m, 12h, 7d or 2w, or just 0.

Exit codes:
  0  Done, and nothing wrong was found
  1  Something is damaged, unreadable or out of reach, or there is nothing to verify
  2  The arguments are wrong`;

const PRUNE_OPTIONS = {
  keep: { type: 'string' },
  'older-than': { type: 'string' },
  orphans: { type: 'boolean' },
  merge: { type: 'boolean' },
  grace: { type: 'string' },
  'dry-run': { type: 'boolean' },
} as const;

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };

export async function run(args: string[], wiring: Wiring): Promise<number> {
  const { values, positionals } = parseArguments(COMMAND, args, {
    name: { type: 'string' },
    json: { type: 'boolean' },
    help: { type: 'boolean', short: 'h' },
    ...PRUNE_OPTIONS,
  });
  if (values.help) {
    print(HELP);
    return EXIT.ok;
  }
  const [action, location, ...extra] = positionals;
  if (!['list', 'verify', 'prune'].includes(action))
    throw usageError(COMMAND, 'Say what to do: list, verify or prune.');
  if (!location || extra.length > 0)
    throw usageError(COMMAND, `${action} takes one LOCATION: the checkpoint directory.`);
  const { name, json = false } = values;

  if (action !== 'prune') {
    const misplaced = Object.keys(PRUNE_OPTIONS).find((option) => option in values);
    if (misplaced) throw usageError(COMMAND, `--${misplaced} is an option of prune, not of ${action}.`);
    return (action === 'list' ? list : verify)(await wiring.storeAt(location), { name }, json);
  }
  const options = {
    name,
    keep: parseWhole(COMMAND, '--keep', values.keep),
    olderThanMs: parseAge('--older-than', values['older-than']),
    orphans: values.orphans,
    merge: values.merge,
    graceMs: parseAge('--grace', values.grace),
    dryRun: values['dry-run'],
  };
  if (options.keep === undefined && options.olderThanMs === undefined && !options.orphans && !options.merge) {
    throw usageError(COMMAND, 'Say what to prune: --keep N, --older-than AGE, --orphans or --merge.');
  }
  return prune(await wiring.storeAt(location), options, json);
}

/** Not the `ms` package, which reads a bare `7` as milliseconds. Here that slip would prune nearly everything. */
function parseAge(option: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (text === '0') return 0;
  const match = /^(\d{1,7}(?:\.\d+)?)([smhdw])$/.exec(text);
  if (match) return Math.ceil(Number(match[1]) * UNIT_MS[match[2]]);
  throw usageError(COMMAND, `${option} takes an age such as 30m, 12h or 7d, but got ${JSON.stringify(text)}.`);
}
