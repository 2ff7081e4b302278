import type { Executor, Executors } from '../driver/executors.js';

/** Tasks that wait for an executor. */
export interface TaskSet {
  /** How much executor time its job has had. */
  readonly serviceMs: number;
  /** For tasks that mostly wait: how many of them may run at once, over all executors. */
  readonly overlap: number | undefined;
  /** Whether its tasks have been so quick that an executor would spend its time waiting for the next. */
  readonly isQuick: boolean;
  /** Starts a task on this executor if it has one for it, and settles when that has ended. */
  startOn(executor: Executor): Promise<void> | undefined;
}

const MAX_OVERLAP_PER_EXECUTOR = 64;
const MAX_QUICK_TASKS_SENT = 4;

/** Hands free executors to waiting tasks. The job that has had least goes first, so a small job never queues behind a large one. */
export class TaskQueue {
  readonly #executors: Executors;
  readonly #sets = new Set<TaskSet>();
  readonly #running = new WeakMap<Executor, Map<Promise<void>, TaskSet>>();

  constructor(executors: Executors) {
    this.#executors = executors;
  }

  add(set: TaskSet): void {
    this.#sets.add(set);
    this.dispatch();
  }

  remove(set: TaskSet): void {
    this.#sets.delete(set);
  }

  async whenIdle(executor: Executor): Promise<void> {
    await Promise.all(this.#running.get(executor)?.keys() ?? []);
  }

  /** One task for each executor in each round, so that tasks that overlap are spread evenly. */
  dispatch(): void {
    const executors = this.#executors.ready;
    for (let started = this.#sets.size > 0; started; ) {
      started = false;
      for (const executor of executors) started = this.#startOne(executor, executors.length) || started;
    }
  }

  #startOne(executor: Executor, executorCount: number): boolean {
    const running = this.#running.get(executor) ?? new Map<Promise<void>, TaskSet>();
    this.#running.set(executor, running);
    const busyWith = [...running.values()];
    const hasRoom = (set: TaskSet): boolean => {
      const computing = busyWith.filter(({ overlap }) => overlap === undefined).length;
      const maySendAhead = set.isQuick && this.#sets.size === 1 && busyWith.every((other) => other === set);
      if (set.overlap === undefined) return computing < (maySendAhead ? MAX_QUICK_TASKS_SENT : 1);
      const share = Math.min(MAX_OVERLAP_PER_EXECUTOR, Math.ceil(set.overlap / executorCount));
      return busyWith.filter((other) => other === set).length < share;
    };
    for (const set of [...this.#sets].filter(hasRoom).sort((a, b) => a.serviceMs - b.serviceMs)) {
      const task = set.startOn(executor);
      if (!task) continue;
      running.set(task, set);
      void task.then(() => {
        running.delete(task);
        this.dispatch();
      });
      return true;
    }
    return false;
  }
}
