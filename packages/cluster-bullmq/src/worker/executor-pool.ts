import {
  type ExecutorThread,
  type Message,
  type PathMappings,
  sizeExecutors,
  startExecutorThread,
  type WorkerStores,
} from '@afterglow/core/internal';
import type { ToDriver, Welcome } from '../protocol.js';

/** How long an executor gets to dispose of its values when its driver is gone. */
const RETIRE_MS = 2000;

export interface PoolOptions {
  welcome: Welcome;
  threads: number;
  pathMappings: PathMappings;
  stores: WorkerStores;
  sendToDriver(packet: ToDriver): void;
}

/** One application's executors on this worker. One that dies is replaced, unless it died before its first message. */
export class ExecutorPool {
  readonly #options: PoolOptions;
  readonly #size: { maxMemory: number; heapBytes: number };
  readonly #executors = new Map<string, { thread: ExecutorThread; replace: boolean | undefined }>();
  readonly #clearing = new Set<Promise<void>>();
  #started = 0;
  #replacing = true;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.#size = sizeExecutors(options.welcome.application, options.threads);
    this.#add(options.threads);
  }

  send(executorId: string, message: Message): void {
    this.#executors.get(executorId)?.thread.send(message);
  }

  kill(executorId: string, replace: boolean): void {
    const executor = this.#executors.get(executorId);
    if (!executor) return;
    executor.replace = replace;
    void executor.thread.terminate();
  }

  stopReplacing(): void {
    this.#replacing = false;
  }

  async close(): Promise<void> {
    this.stopReplacing();
    await Promise.all([...this.#executors.values()].map(({ thread }) => thread.retire(RETIRE_MS)));
    await Promise.all(this.#clearing);
  }

  #add(count: number): void {
    const executorIds = Array.from({ length: count }, () => `${this.#options.welcome.siteId}-${this.#started++}`);
    for (const id of executorIds) this.#start(id);
    this.#options.sendToDriver({ type: 'added', executorIds, maxMemory: this.#size.maxMemory });
  }

  #start(executorId: string): void {
    const { pathMappings, stores, sendToDriver } = this.#options;
    let hasStarted = false;
    const thread = startExecutorThread({
      heapBytes: this.#size.heapBytes,
      pathMappings,
      onMessage(message) {
        hasStarted = true;
        sendToDriver({ type: 'message', executorId, message });
      },
      onExit: (reason) => {
        const replace = this.#executors.get(executorId)?.replace ?? hasStarted;
        this.#executors.delete(executorId);
        const clearing = stores.clearExecutor(executorId).then(() => {
          this.#clearing.delete(clearing);
          if (replace && this.#replacing) this.#add(1);
          sendToDriver({ type: 'lost', executorId, reason });
        });
        this.#clearing.add(clearing);
      },
    });
    this.#executors.set(executorId, { thread, replace: undefined });
  }
}
