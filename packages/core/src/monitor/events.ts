// All that the engine tells those who watch it. The event log stores these as they are, so a change here is a change of
// that format: docs/stored-formats.md describes it.
import type { ReuseState } from '../persistence/reuse-states.js';
import type { ReuseFigures } from '../persistence/savings.js';
import type { TaskMetrics } from '../protocol/messages.js';
import type { Warning } from '../support/errors.js';
import type { CacheDetails } from './storage-views.js';
import type { CacheAdvice, Failure, FieldsRead, LineageNode, StageInfo, Status } from './types.js';

/** The fields of each type of event. Plain JSON. */
interface Events {
  jobStarted: { jobId: number; name: string };
  jobPlanned: { jobId: number; lineage: LineageNode[] };
  /** `checkpointed` has the RDDs whose checkpoints were committed while it ran. */
  jobEnded: { jobId: number; status: Status; checkpointed: number[] } & Failure;
  stageStarted: { jobId: number; stage: Pick<StageInfo, 'id' | 'name' | 'numTasks' | 'rddIds'>; skipped?: boolean };
  stageRead: { stageId: number; read: FieldsRead };
  stageEnded: { stageId: number; status: Status } & Failure;
  taskStarted: { taskId: number; stageId: number; partition: number; attempt: number; executorId: string };
  /** From a task that makes calls. `records` is how many of its records have their results. */
  taskProgressed: { taskId: number; metrics: Partial<TaskMetrics>; records: number };
  taskEnded: { taskId: number; status: Status; metrics?: Partial<TaskMetrics> } & Failure;

  executorAdded: { executorId: string; host: string; maxMemory: number };
  executorUsed: { executorId: string; memory: number; disk: number };
  executorLost: { executorId: string; reason: string };
  /** `isGone` unless the executor still has it in a lower tier. */
  blockEvicted: { rddId: number; partition: number; executorId: string; isGone: boolean };
  /** `added` is how its figures have grown. `isLookedUp` is set once for each search of what earlier runs stored. */
  reuseChanged: { jobId?: number; state: ReuseState; added: ReuseFigures; isLookedUp: boolean };
  warning: Warning;

  // These come only with a log, since a live context is simply asked for its storage.
  /** `cache` has the blocks of `partitions` only. */
  cacheChanged: { cache: CacheDetails; partitions: number[] };
  cacheFreed: { rddId: number };
  adviceChanged: { advice: CacheAdvice[] };
}

export type EngineEvent<Type extends keyof Events = keyof Events> = { [T in Type]: { type: T } & Events[T] }[Type];

/** `at` is in milliseconds since 1970. */
export type TimedEvent<Type extends keyof Events = keyof Events> = EngineEvent<Type> & { at: number };

export function now(): number {
  return performance.timeOrigin + performance.now();
}
