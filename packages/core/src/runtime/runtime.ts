import type { Parcel } from '../closures/parcel.js';
import type { StoreBackend } from '../contracts/block-store.js';
import type { Message } from '../protocol/channel.js';
import type { AfterglowError, Warning } from '../support/errors.js';

/**
 * A place where executors run. `bullmqCluster()` returns one, and the option `executors` takes it. Its members are
 * private to Afterglow and may change in any release, so do not call them or write a runtime of your own.
 *
 * @opaque
 */
export interface Runtime {
  // A runtime only carries messages, and reports that an executor came or went.
  name: string;
  /** A shared store for shuffle output. Without one, each executor keeps its own and serves it through the driver. */
  exchange?: StoreBackend;
  /**
   * Resolves once the runtime is ready. Executors may be added before that, or at any time after.
   * `backends` gives what `openWorkerStores` needs in another process.
   */
  start(application: Application, listener: RuntimeListener, backends: () => Parcel): Promise<RunningRuntime>;
}

export interface Application {
  appId: string;
  appName: string;
  /** The memory budget and the heap that the user asked for, for each executor. */
  maxMemory?: number;
  heapBytes?: number;
}

export interface ExecutorInfo {
  /** A valid key segment that is never used again. */
  id: string;
  /** Where it runs, for people. Replicas go to different hosts where they can. */
  host: string;
  maxMemory: number;
  /** Whether it runs in the driver's process. If not, its runtime cleans up after its death. */
  local: boolean;
  /** Delivers in order, exactly once, or else the executor must be reported lost. */
  send(message: Message): void;
  /** Ends it at once, as a crash would, and has another take its place. */
  kill(): Promise<void>;
  /** It could not start, and the driver has forgotten it. Nothing takes its place. */
  dismiss?(): void;
}

export interface RuntimeListener {
  executorAdded(executor: ExecutorInfo): void;
  /** It gets no new tasks. Resolves when its running tasks have ended. */
  executorDraining(executorId: string): Promise<void>;
  /** Later messages from it are ignored. `reason` completes the sentence "Executor 3 was lost: …". */
  executorLost(executorId: string, reason: string): void;
  message(executorId: string, message: Message): void;
  /** Fails the jobs that are running, for example because no executor has come. */
  failJobs(error: AfterglowError): void;
  warn(warning: Warning): void;
}

export interface RunningRuntime {
  /** Whether the driver is waiting for something. An idle runtime must not keep the process alive. */
  setBusy(busy: boolean): void;
  stop(): Promise<void>;
}
