import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { SHARE_ENV, Worker } from 'node:worker_threads';
import { CORE_FOLDER } from '../closures/core-folder.js';
import type { PathMappings } from '../closures/parcel-paths.js';
import { type Message, transferables } from '../protocol/channel.js';
import { deferred } from '../support/async.js';
import { messageOf } from '../support/errors.js';
import { settledWithin } from '../support/patience.js';
import { isJest } from '../support/realm.js';
import { formatSize } from '../support/size.js';
import { watchEnvironment } from './environment-copy.js';

/** Most records die young. With room for many batches, few of them live to be copied. */
const MAX_YOUNG_GENERATION_MB = 192;
/** The driver's calls count up from zero. */
const RETIRE_CALL = -1;

export interface ExecutorThreadOptions {
  heapBytes: number;
  pathMappings?: PathMappings;
  /** Whether it sees this process's arguments, and its environment as that changes. */
  servesThisProcess?: boolean;
  onMessage(message: Message): void;
  /** Called once, however the thread ends. */
  onExit(reason: string): void;
}

export interface ExecutorThread {
  send(message: Message): void;
  /** Whether the thread keeps the process alive, as it does at first. */
  setBusy(busy: boolean): void;
  terminate(): Promise<void>;
  /** Ends it. Unless its driver has stopped it, it first gets `graceMs` to dispose of its values. */
  retire(graceMs: number): Promise<void>;
}

/** Starts an executor on a worker thread with a heap of its own. */
export function startExecutorThread({
  heapBytes,
  pathMappings,
  servesThisProcess,
  onMessage,
  onExit,
}: ExecutorThreadOptions): ExecutorThread {
  // Evaluated rather than named, since a thread that inherits --input-type refuses a file.
  const worker = new Worker(`import(${JSON.stringify(pathToFileURL(join(CORE_FOLDER, 'thread-main.js')))})`, {
    eval: true,
    name: 'afterglow',
    ...(servesThisProcess && { argv: process.argv.slice(2), env: isJest ? { ...process.env } : SHARE_ENV }),
    workerData: { afterglow: { pathMappings } },
    resourceLimits: {
      maxOldGenerationSizeMb: Math.ceil(heapBytes / 2 ** 20),
      maxYoungGenerationSizeMb: Math.min(MAX_YOUNG_GENERATION_MB, Math.ceil(heapBytes / 2 ** 20 / 11)),
    },
  });
  const changedEnvironment = servesThisProcess && isJest ? watchEnvironment() : undefined;
  let reason: string | undefined;
  let isStopped = false;
  const retired = deferred();
  worker.on('message', (message: Message) =>
    'replyTo' in message && message.replyTo === RETIRE_CALL ? retired.resolve() : onMessage(message),
  );
  worker.on('error', (error: NodeJS.ErrnoException) => {
    reason ??=
      error?.code === 'ERR_WORKER_OUT_OF_MEMORY'
        ? `it ran out of memory, with a heap of ${formatSize(heapBytes)}. Use more partitions, or raise the option executorMemory`
        : `an error was thrown outside any task (${messageOf(error)})`;
  });
  worker.on('exit', (code) => onExit(reason ?? `it exited with code ${code}, as when a function calls process.exit()`));
  const terminate = async (): Promise<void> => {
    reason ??= 'it was killed';
    await worker.terminate();
  };
  return {
    send(message) {
      isStopped ||= 'method' in message && message.method === 'stop';
      const update = changedEnvironment?.();
      if (update) worker.postMessage(update);
      worker.postMessage(message, transferables(message));
    },
    setBusy: (busy) => (busy ? worker.ref() : worker.unref()),
    terminate,
    async retire(graceMs) {
      if (!isStopped) {
        worker.postMessage({ method: 'stop', argument: {}, id: RETIRE_CALL });
        await settledWithin(retired.promise, graceMs);
      }
      await terminate();
    },
  };
}
