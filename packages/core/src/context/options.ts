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

/** The options that need no `Context` to describe them. */
export interface EngineOptions {
  /**
   * A number of worker threads; `'inline'` for the calling thread; or a cluster. By default, a thread for each core,
   * within a container's CPU quota and memory.
   */
  executors?: number | 'inline' | Runtime;
  /** Each executor's heap. By default it is sized to hold the memory store's budget. */
  executorMemory?: Size;
  /** Stands for the number of cores wherever partitions are counted. By default that number, but at least 8. */
  defaultParallelism?: number;
  stores?: Stores;
  checkpointer?: Checkpointer;
  /** Readers and writers by URL scheme. */
  fileSystems?: Record<string, FileSystemBackend>;
  serializer?: Serializer;
  /** Classes whose instances need more than a copy of their fields, such as decimal.js's numbers. */
  types?: readonly RecordType[];
  /** Runs in each executor before its first task, to configure a package or a module there. It may be async. */
  setup?(): unknown;
  /** `'shared'` runs functions as they are, uncopied, so that mocks and spies work. It needs `executors: 'inline'`. */
  closures?: 'copied' | 'shared';
  /** Progress bars on standard error. By default, only on a terminal. */
  progress?: boolean;
  /** A folder for this run's events, which `afterglow history` shows after the run has ended. */
  eventLog?: string | URL;
  /** 4 by default. */
  maxTaskAttempts?: number;
  /** The script's name by default. */
  appName?: string;
  /** By default, warnings go to standard error. */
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
    "closures: 'shared' needs executors: 'inline', since no other thread can run a function uncopied. Add that option.",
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
