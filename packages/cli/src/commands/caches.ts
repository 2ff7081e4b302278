import { withCacheStores } from '@afterglow/core/internal';
import { list, remove, sweep } from '../caches/actions.js';
import { configuredBackends, redisBackends } from '../caches/choose-stores.js';
import { COMMON_OPTIONS, EXIT, parseArguments, usageError } from '../command.js';
import { loadConfig } from '../config.js';
import { rethrowFromStore } from '../errors.js';
import { print } from '../output.js';

const COMMAND = 'afterglow caches';

const HELP = `Usage: ${COMMAND} list        --redis URL | --config FILE [options]
       ${COMMAND} remove NAME --redis URL | --config FILE [options]

  list    Show each named cache in the off-heap store, of every application
  remove  Delete a named cache. A job that needs it computes it again

Both commands also remove the unnamed data that dead applications left. Running ones lose nothing.

Options:
  --redis URL    redis://user:password@host:port/db, or rediss:// for TLS
  --config FILE  Use the config's stores.offHeap. This is for other stores, or a Redis with more options
  --json         Print JSON, for scripts
  -h, --help     Show this help

Exit codes:
  0  Done
  1  The store is out of reach, or no cache has that name
  2  The arguments are wrong`;

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArguments(COMMAND, args, {
    redis: { type: 'string' },
    json: { type: 'boolean' },
    ...COMMON_OPTIONS,
  });
  if (values.help) {
    print(HELP);
    return EXIT.ok;
  }
  const [action, ...names] = positionals;
  if (action !== 'list' && action !== 'remove') throw usageError(COMMAND, 'Say what to do: list or remove.');
  if (action === 'list' && names.length > 0) throw usageError(COMMAND, 'list takes only options.');
  if (action === 'remove' && names.length !== 1) throw usageError(COMMAND, 'remove takes the NAME of one cache.');
  const { redis, json = false } = values;
  if ((redis === undefined) === (values.config === undefined))
    throw usageError(COMMAND, 'Say where the caches are, with either --redis URL or --config FILE.');

  const config = await loadConfig(values.config);
  const backends = config ? configuredBackends(config) : await redisBackends(redis as string);
  const where = backends.stores.offHeap.location ?? backends.stores.offHeap.name;
  return withCacheStores(backends, async (stores) => {
    const code = await (action === 'list' ? list(stores, where, json) : remove(stores, names[0], where, json));
    await sweep(stores);
    return code;
  }).catch(rethrowFromStore);
}
