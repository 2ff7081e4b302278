import { COMMON_OPTIONS, EXIT, parseArguments, parseWhole, usageError, type Wiring } from '../command.js';
import { loadConfig } from '../config.js';
import { print } from '../output.js';
import { firstSignal } from '../signals.js';

const COMMAND = 'afterglow worker';

const HELP = `Usage: ${COMMAND} --redis URL [options]
       ${COMMAND} --config FILE [options]

Runs executors for every application that uses bullmqCluster() with the same Redis.
Whoever can write to that Redis can run code on this machine.

Options:
  --config FILE  Take the Redis, name and root from the config's bullmqCluster(…). Flags override them
  --redis URL    redis://user:password@host:port/db, or rediss:// for TLS (default $AFTERGLOW_REDIS_URL)
  --threads N    Executors for each application (default: one per core, within a container's limits)
  --root FOLDER  This machine's copy of an application. May be repeated (default the current project)
  --name NAME    The cluster to join, if several share the Redis (default "default")
  --lease-ms N   How long this worker may be silent before it is taken for dead (default 15000)
  -h, --help     Show this help

SIGTERM or Ctrl-C lets the running tasks end, and then exits. A second one exits at once.`;

export async function run(args: string[], wiring: Wiring): Promise<number> {
  const { values, positionals } = parseArguments(COMMAND, args, {
    redis: { type: 'string' },
    threads: { type: 'string' },
    root: { type: 'string', multiple: true },
    name: { type: 'string' },
    'lease-ms': { type: 'string' },
    ...COMMON_OPTIONS,
  });
  if (values.help) {
    print(HELP);
    return EXIT.ok;
  }
  const config = await loadConfig(values.config);
  const cluster = config && (await import('@afterglow/cluster-bullmq/internal')).addressOf(config.options.executors);
  if (config && !cluster && !values.redis) {
    const remedy = 'Give it executors: bullmqCluster({ url }), or add --redis URL.';
    throw usageError(COMMAND, `The config ${config.file} names no cluster. ${remedy}`);
  }
  const url = values.redis ?? cluster?.url ?? process.env.AFTERGLOW_REDIS_URL;
  if (!url || positionals.length > 0)
    throw usageError(COMMAND, "Give the cluster's Redis as --redis URL, or in --config FILE.");

  const starting = wiring.startWorker({
    url,
    name: values.name ?? cluster?.name,
    threads: parseWhole(COMMAND, '--threads', values.threads),
    leaseMs: parseWhole(COMMAND, '--lease-ms', values['lease-ms']),
    roots: values.root ?? (cluster?.root ? [cluster.root] : undefined),
    log: print,
  });
  const signalled = firstSignal();
  const worker = await starting;
  await signalled;
  print('Draining: waiting for the running tasks to end. Press Ctrl-C or send SIGTERM again to exit at once');
  await worker.drain();
  return EXIT.ok;
}
