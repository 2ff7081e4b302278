import { basename, extname } from 'node:path';
import type { Checkpointer } from '../contracts/checkpointer.js';
import type { FileSystemBackend } from '../contracts/file-system.js';
import type { RecordType } from '../contracts/record-type.js';
import type { Serializer } from '../contracts/serializer.js';
import { absoluteLocation } from '../files/file-systems.js';
import type { Backends } from '../protocol/backends.js';
import { inlineRuntime } from '../runtime/inline.js';
import type { Application, Runtime } from '../runtime/runtime.js';
import { defaultThreads } from '../runtime/sizing.js';
import { threadRuntime } from '../runtime/threads.js';
import { fitsSlot, SLOTS, TIER_KINDS } from '../storage/tiers/kinds.js';
import type { Stores } from '../storage/tiers/slots.js';
import { checkBoolean, checkFunction, checkInteger, checkOptions, checkText, invalid } from '../support/check.js';
import { AfterglowError, type Warning } from '../support/errors.js';
import { DEFAULT_PARALLELISM, MAX_PARTITIONS } from '../support/shares.js';
import { parseSize, type Size } from '../support/size.js';
import { checkTypes } from './check-types.js';

/** The options of `createContext` that say how jobs run and where data is kept. */
export interface EngineOptions {
  /**
   * Where tasks run: a number of worker threads, `'inline'` for the calling thread, or a cluster from
   * `bullmqCluster()`. By default there is a thread for each core, or fewer if a container limits CPU or memory.
   */
  executors?: number | 'inline' | Runtime;
  /**
   * The size of each executor's JavaScript heap. It must be at least 32 MiB, and hold the memory store's budget. By
   * default it is 1.5 times that budget plus 512 MiB, and at least 1,000 MiB. In a container, the default shrinks to
   * fit.
   */
  executorMemory?: Size;
  /**
   * The number of partitions to aim for when you give none, as in `sc.parallelize(items)`. By default it is the number
   * of cores, but at least 8.
   */
  defaultParallelism?: number;
  /**
   * Where cached partitions and shuffle output are kept. In `afterglow-rdd`, `memory` and `disk` have defaults, which
   * stay unless you replace them. `@afterglow/core` has no default stores.
   */
  stores?: Stores;
  /**
   * Where checkpoints and memos go, such as `checkpointer(s3Store({ bucket }))`. There is no default. For a plain
   * folder or URL, `sc.setCheckpointDir` is simpler.
   */
  checkpointer?: Checkpointer;
  /**
   * File systems for reading and saving, by URL scheme, such as `{ s3: s3Files({ client }) }`. Local paths always work,
   * and `afterglow-rdd` also has a default for `s3`.
   */
  fileSystems?: Record<string, FileSystemBackend>;
  /** Replaces the built-in way of turning records into bytes, for caches and checkpoints only. */
  serializer?: Serializer;
  /** Says how to store instances of classes that cannot be copied field by field, such as the numbers of decimal.js. */
  types?: readonly RecordType[];
  /** Runs in each executor before its first task. Use it to configure a package or a module there. It may be async. */
  setup?(): unknown;
  /**
   * How the functions that you pass reach the tasks. With `'copied'`, the default, they are copied together with the
   * variables that they use. With `'shared'` they run as they are, so that mocks and spies work in tests. That needs
   * `executors: 'inline'`.
   */
  closures?: 'copied' | 'shared';
  /** Whether to draw progress bars on standard error. By default they are drawn only if that is a terminal. */
  progress?: boolean;
  /**
   * A local folder in which to record this run's events, so that `afterglow history` can show the run after it has
   * ended. By default nothing is recorded.
   */
  eventLog?: string | URL;
  /** How many times a task may be tried before its job fails. The default is 4. */
  maxTaskAttempts?: number;
  /** The name of the application, as the web UI shows it. By default it is the name of the script. */
  appName?: string;
  /** Receives each warning. By default, warnings are printed on standard error. */
  onWarning?(warning: Warning): void;
}

export const ENGINE_OPTIONS = [
  'executors',
  'executorMemory',
  'defaultParallelism',
  'stores',
  'checkpointer',
  'fileSystems',
  'serializer',
  'types',
  'setup',
  'closures',
  'progress',
  'eventLog',
  'maxTaskAttempts',
  'appName',
  'onWarning',
] as const;

const MAX_THREADS = 1024;
const LEAST_HEAP_BYTES = 32 * 1024 * 1024;

export interface Settings {
  runtime: Runtime;
  application: Omit<Application, 'appId'>;
  backends: Backends;
  setup: EngineOptions['setup'];
  sharesClosures: boolean;
  maxTaskAttempts: number;
  defaultParallelism: number;
  progress: boolean;
  /** An absolute path. */
  eventLog: string | undefined;
}

export function settingsFrom(options: EngineOptions): Settings {
  const { stores = {}, fileSystems = {}, serializer, types, setup, executorMemory, onWarning } = options;
  const {
    maxTaskAttempts = 4,
    defaultParallelism = DEFAULT_PARALLELISM,
    progress = process.stderr.isTTY === true && process.env.TERM !== 'dumb',
    appName = scriptName(),
  } = options;
  checkStores(stores);
  for (const [scheme, backend] of Object.entries(fileSystems)) checkBackend(`fileSystems.${scheme}`, backend, 'open');
  if (serializer !== undefined) checkBackend('serializer', serializer, 'encode', 'decode');
  if (options.checkpointer !== undefined) checkCheckpointer(options.checkpointer);
  if (onWarning !== undefined) checkFunction('onWarning', onWarning);
  if (setup !== undefined) checkFunction('setup', setup);

  const heapBytes = executorMemory === undefined ? undefined : parseSize('executorMemory', executorMemory);
  const maxMemory = stores.memory?.maxBytes;
  if (heapBytes !== undefined && heapBytes < Math.max(LEAST_HEAP_BYTES, maxMemory ?? 0)) {
    throw invalid('executorMemory', "at least 32MiB, and more than the memory store's maxBytes", executorMemory);
  }
  const { executors = defaultThreads({ maxMemory, heapBytes }) } = options;
  const runtime = runtimeFor(executors);
  return {
    runtime,
    application: { appName: checkText('appName', appName), maxMemory, heapBytes },
    backends: {
      stores: { ...stores },
      exchange: runtime.exchange,
      fileSystems: { ...fileSystems },
      serializer,
      ...(types !== undefined && { types: checkTypes(types) }),
    },
    setup,
    sharesClosures: sharesClosures(options),
    maxTaskAttempts: checkInteger('maxTaskAttempts', maxTaskAttempts, 1),
    defaultParallelism: checkInteger('defaultParallelism', defaultParallelism, 1, MAX_PARTITIONS),
    progress: checkBoolean('progress', progress),
    eventLog: options.eventLog === undefined ? undefined : logFolder(options.eventLog),
  };
}

function logFolder(folder: string | URL): string {
  const text = checkText('eventLog', folder instanceof URL ? folder.href : folder);
  if (text.startsWith('file:///') || !text.includes('://')) return absoluteLocation(text);
  throw wrongBackend('eventLog', 'a folder on this machine, and not a URL. Copy its files elsewhere after the run');
}

function runtimeFor(executors: number | 'inline' | Runtime): Runtime {
  if (executors === 'inline') return inlineRuntime();
  if (typeof executors === 'number') return threadRuntime(checkInteger('executors', executors, 1, MAX_THREADS));
  if (typeof executors?.start === 'function') return executors;
  throw invalid('executors', "a number of threads, 'inline', or a cluster such as bullmqCluster()", executors);
}

function sharesClosures({ closures = 'copied', executors }: EngineOptions): boolean {
  if (closures !== 'copied' && closures !== 'shared') throw invalid('closures', "'copied' or 'shared'", closures);
  if (closures === 'copied' || executors === 'inline') return closures === 'shared';
  throw new AfterglowError(
    'INVALID_ARGUMENT',
    "closures: 'shared' needs executors: 'inline', because a function has to be copied to run on another thread. Add executors: 'inline' to the options.",
  );
}

function checkStores(stores: Stores): void {
  checkOptions('stores', stores, SLOTS);
  for (const slot of SLOTS) {
    const backend = stores[slot];
    if (backend === undefined) continue;
    checkBackend(`stores.${slot}`, backend, 'open');
    if (!fitsSlot(slot, backend)) throw wrongBackend(`stores.${slot}`, TIER_KINDS[slot].expected);
  }
}

function checkCheckpointer(checkpointer: Checkpointer): void {
  checkBackend('checkpointer', checkpointer, 'open');
  if ('durable' in checkpointer)
    throw wrongBackend('checkpointer', 'a checkpointer, not a store. Wrap the store, as in checkpointer(store)');
}

function checkBackend(option: string, backend: unknown, ...methods: string[]): void {
  const { name } = Object(backend);
  const isWhole =
    typeof backend === 'object' &&
    typeof name === 'string' &&
    name !== '' &&
    methods.every((method) => typeof Object(backend)[method] === 'function');
  if (!isWhole)
    throw wrongBackend(
      option,
      `an object with a name and ${methods.map((method) => `${method}()`).join(' and ')}, as a backend's factory returns`,
    );
}

/** The value is not shown, since it may hold a password. */
function wrongBackend(option: string, expected: string): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', `The option ${option} must be ${expected}.`);
}

function scriptName(): string {
  const script = process.argv[1] ?? '';
  return basename(script, extname(script)) || 'afterglow';
}
