import type { StoreBackend } from '@afterglow/core';
import { COMMON_OPTIONS, EXIT, parseArguments, parseWhole, usageError, type Wiring } from '../command.js';
import { loadConfig } from '../config.js';
import { rethrowFromStore } from '../errors.js';
import { print } from '../output.js';

const COMMAND = 'afterglow checkpoints';

const HELP = `Usage: ${COMMAND} list | verify | prune LOCATION [options]
       ${COMMAND} list | verify | prune --config FILE [options]

LOCATION is the checkpoint directory: a folder, or s3://bucket/prefix.
For any other store, or one with layers such as encryption, give the job's options as --config FILE.

A manifest is the file that lists the partitions of one finished checkpoint. A memo keeps separate
results for each function that it was used with, in files called segments.

  list    Show each checkpoint's manifests, partitions that no manifest names, and each memo
  verify  Read every manifest, partition and memo, and compare their checksums
  prune   Remove what --keep, --older-than or --orphans select, and merge the small segments of memos

Options:
  --config FILE     Use the config's checkpointer or, if you give a LOCATION, its checkpointerAt
  --name NAME       Only the checkpoint or memo with this name
  --json            Print JSON, for scripts
  -h, --help        Show this help

Options of prune:
  --keep N          Keep only the latest N manifests of each checkpoint, and N functions of each memo
  --older-than AGE  Remove manifests and functions older than AGE, except those that --keep keeps
  --orphans         Remove partitions that no manifest names. A killed job resumes from these
  --merge           Merge the small segments of memos, even if there is nothing to remove
  --grace AGE       Spare what was written or used within AGE, which a running job may need (default 24h)
  --dry-run         Show what would be removed, and remove nothing

Removing a manifest also removes its partitions, unless a kept manifest names them.
Removing a memo's function removes its results.
A memo's latest function stays, unless you give --name and --keep 0.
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
    ...COMMON_OPTIONS,
    ...PRUNE_OPTIONS,
  });
  if (values.help) {
    print(HELP);
    return EXIT.ok;
  }
  const [action, location, ...extra] = positionals;
  if (!['list', 'verify', 'prune'].includes(action))
    throw usageError(COMMAND, 'Say what to do: list, verify or prune.');
  if (location === '' || (location === undefined && !values.config) || extra.length > 0)
    throw usageError(COMMAND, `${action} takes one LOCATION, which is the checkpoint directory, or --config FILE.`);
  const { name, json = false } = values;
  const target = { location, configs: values.config, wiring };

  if (action !== 'prune') {
    const misplaced = Object.keys(PRUNE_OPTIONS).find((option) => option in values);
    if (misplaced) throw usageError(COMMAND, `--${misplaced} is an option of prune, not of ${action}.`);
    return onStore(target, (actions, store) => actions[action as 'list' | 'verify'](store, { name }, json));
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
  return onStore(target, (actions, store) => actions.prune(store, options, json));
}

/** Imports `@afterglow/checkpoint` only now, so that the help works without it. */
async function onStore(
  { location, configs, wiring }: { location: string; configs: string[] | undefined; wiring: Wiring },
  act: (actions: typeof import('../checkpoints/actions.js'), store: StoreBackend) => Promise<number>,
): Promise<number> {
  const actions = await import('../checkpoints/actions.js');
  const { configuredStore } = await import('../checkpoints/choose-store.js');
  const { hintIfNothingIsReadable } = await import('../checkpoints/layer-hint.js');
  const config = await loadConfig(configs);
  const store = await (config
    ? configuredStore(config, location, wiring).catch(rethrowFromStore)
    : wiring.storeAt(location));
  const code = await act(actions, store).catch(rethrowFromStore);
  if (code === EXIT.failed) await hintIfNothingIsReadable(store, config !== undefined);
  return code;
}

/** Not the `ms` package, which reads a bare `7` as milliseconds. Here that slip would prune nearly everything. */
function parseAge(option: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (text === '0') return 0;
  const match = /^(\d{1,7}(?:\.\d+)?)([smhdw])$/.exec(text);
  if (match) return Math.ceil(Number(match[1]) * UNIT_MS[match[2]]);
  throw usageError(COMMAND, `${option} takes an age such as 30m, 12h or 7d, but got ${JSON.stringify(text)}.`);
}
