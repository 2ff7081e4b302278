import type { TaskMetrics, Timing } from '../protocol/messages.js';
import type { LineageNode, StageInfo, Status } from './types.js';

/** What the scheduler tells the monitor. Nothing flows the other way. */
export type EngineEvent =
  | { type: 'jobStarted'; jobId: number; name: string }
  | { type: 'jobPlanned'; jobId: number; lineage: LineageNode[] }
  | { type: 'jobEnded'; jobId: number; status: Status; error?: string }
  | {
      type: 'stageStarted';
      jobId: number;
      stage: Pick<StageInfo, 'id' | 'name' | 'numTasks' | 'rddIds'>;
      skipped?: boolean;
    }
  | { type: 'stageEnded'; stageId: number; status: Status; error?: string }
  | {
      type: 'taskStarted';
      taskId: number;
      stageId: number;
      partition: number;
      attempt: number;
      executorId: string;
      agoMs: number;
    }
  /** From a task that makes calls. `records` is how many of its records have their results. */
  | { type: 'taskProgressed'; taskId: number; metrics: TaskMetrics; records: number }
  | {
      type: 'taskEnded';
      taskId: number;
      status: Status;
      error?: string;
      metrics?: TaskMetrics;
      timings?: Timing[];
      agoMs: number;
    };
