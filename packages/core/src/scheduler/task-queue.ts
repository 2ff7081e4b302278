import type { Executor, Executors } from '../driver/executors.js';

/** Tasks that wait for an executor. */
export interface TaskSet {
  /** How much executor time its job has had. */
  readonly serviceMs: number;
  /** For tasks that mostly wait: how many of them may run at once, over all executors. */
  readonly overlap: number | undefined;
  /** Starts a task on this executor, or a bundle of quick ones, if it has any for it. Settles when they have ended. */
  startOn(executor: Executor): Promise<void> | undefined;
}

const MAX_OVERLAP_PER_EXECUTOR = 64;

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
      if (set.overlap === undefined) return busyWith.every(({ overlap }) => overlap !== undefined);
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
