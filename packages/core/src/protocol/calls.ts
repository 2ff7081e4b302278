// What a task of `mapAsync` or `mapBatches` asks of the driver, which keeps the step's limits and its memo.
import type { EncodedResults } from '../memo/result-codec.js';
import type { ClassDefinitions } from '../memo/segment.js';

/** Who is asking. */
export interface CallingTask {
  taskId: number;
  rddId: number;
}

export type KeyClaim =
  /** The task is to call for it, and then to `storeResults` or `abandonKeys`. */
  | 'yours'
  /** It has a result, or another task is calling for it. */
  | 'taken'
  /** Nobody has it, but it would not have filled a batch. */
  | 'free';

export interface LimitCalls {
  /**
   * Waits for one of the step's `concurrency` permits, which `release` gives back under `permitLock`. Resolves to the
   * time for which the step's calls are held back.
   */
  acquire(request: CallingTask): Promise<number>;
  /** Counts a call against `maxCalls`, and rejects past the limit. */
  countCall(request: CallingTask): void;
  /** Waits until `rate` allows one more start, which `attemptStarted` then confirms. */
  awaitTurn(request: CallingTask): Promise<void>;
  attemptStarted(report: CallingTask): void;
  /** A server has asked for a pause. */
  holdCalls(report: CallingTask & { ms: number }): void;
}

/** Keys are digests, as `digestKey` makes them. */
export interface MemoCalls {
  /** The indices of the keys that have no result, and that no task is calling for. */
  missingKeys(request: CallingTask & { keys: string[] }): Promise<number[]>;
  /** The keys must differ. The number of those that the task gets is a multiple of `multipleOf`. */
  claimKeys(request: CallingTask & { keys: string[]; multipleOf: number }): Promise<KeyClaim[]>;
  /** These two count even after the task has ended, since a call that it left in flight is paid for all the same. */
  storeResults(
    report: CallingTask & EncodedResults & { keys: string[]; classes: ClassDefinitions; callMs: number },
  ): void;
  abandonKeys(report: CallingTask & { keys: string[]; haveFailed: boolean }): void;
  /** The results for the first keys. If a task is calling for the very first, it waits for that. */
  recallResults(request: CallingTask & { keys: string[] }): Promise<EncodedResults>;
  recallClass(request: CallingTask & { classKey: string }): Promise<Uint8Array>;
}

export function permitLock(rddId: number): string {
  return `calls/${rddId}`;
}
