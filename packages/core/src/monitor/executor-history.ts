import { BoundedMap } from '../support/remember.js';
import type { TimedEvent } from './events.js';
import type { ExecutorDetails, TaskInfo } from './types.js';

const MAX_LOST = 1000;

export interface LostExecutor extends ExecutorDetails {
  lostAt: number;
  reason: string;
}

/** What each executor holds and has run, also of the latest that were lost. */
export class ExecutorHistory {
  readonly #live = new Map<string, ExecutorDetails>();
  readonly #lost = new BoundedMap<string, LostExecutor>(MAX_LOST);

  get live(): ExecutorDetails[] {
    return [...this.#live.values()].map(snapshot);
  }

  get lost(): LostExecutor[] {
    return [...this.#lost.values()].map(snapshot);
  }

  executorAdded({ executorId, host, maxMemory }: TimedEvent<'executorAdded'>): void {
    const tasks = { activeTasks: 0, completedTasks: 0, failedTasks: 0, taskTimeMs: 0 };
    this.#live.set(executorId, { blockManagerId: { executorId }, ...usage(maxMemory, 0, 0), host, ...tasks });
  }

  executorUsed({ executorId, memory, disk }: TimedEvent<'executorUsed'>): void {
    const executor = this.#live.get(executorId);
    if (executor) Object.assign(executor, usage(executor.maxMem, memory, disk));
  }

  executorLost({ executorId, reason, at }: TimedEvent<'executorLost'>): void {
    const executor = this.#live.get(executorId);
    this.#live.delete(executorId);
    if (executor) this.#lost.set(executorId, { ...executor, ...usage(executor.maxMem, 0, 0), lostAt: at, reason });
  }

  /** Call as a task starts, and as it ends. That may be after its executor was lost. */
  count({ executorId, status, durationMs }: TaskInfo): void {
    const executor = this.#live.get(executorId) ?? this.#lost.get(executorId);
    if (!executor) return;
    executor.activeTasks += status === 'running' ? 1 : -1;
    executor.taskTimeMs += durationMs;
    if (status === 'succeeded') executor.completedTasks++;
    if (status === 'failed') executor.failedTasks++;
  }
}

function usage(maxMem: number, memUsed: number, diskUsed: number) {
  return { maxMem, memUsed, memRemaining: maxMem - memUsed, diskUsed };
}

function snapshot<T extends ExecutorDetails>(executor: T): T {
  return { ...executor, blockManagerId: { ...executor.blockManagerId } };
}
