import type { Executor, Executors } from '../driver/executors.js';
import { remember } from '../support/remember.js';
import { firstIndexWhere } from '../support/search.js';

/** Tasks that wait for an executor. */
export interface TaskSet {
  /** How much executor time its job has had by `now`. It only grows. */
  serviceMs(now: number): number;
  /** For tasks that mostly wait: how many of them may run at once, over all executors. */
  readonly overlap: number | undefined;
  /** Starts a task on this executor, or a bundle of quick ones, if it has any for it. Settles when they have ended. */
  startOn(executor: Executor): Promise<void> | undefined;
}

const MAX_OVERLAP_PER_EXECUTOR = 64;

/**
 * Hands free executors to waiting tasks. A set that has nothing for an executor is not asked again until it is
 * offered again, so the cost of starting a task does not grow with the number of jobs.
 */
export class TaskQueue {
  readonly #executors: Executors;
  readonly #sets = new Set<TaskSet>();
  readonly #lanes = new WeakMap<Executor, Lane>();

  constructor(executors: Executors) {
    this.#executors = executors;
  }

  add(set: TaskSet): void {
    this.#sets.add(set);
    this.offer(set);
  }

  remove(set: TaskSet): void {
    this.#sets.delete(set);
  }

  async whenIdle(executor: Executor): Promise<void> {
    await Promise.all(this.#lanes.get(executor)?.tasks ?? []);
  }

  /** Call when a set may have more tasks to start. */
  offer(set: TaskSet): void {
    this.#dispatch(this.#sets.has(set) ? [set] : []);
  }

  /** Call when an executor has come, or no longer takes tasks. */
  offerAll(): void {
    this.#dispatch(this.#sets);
  }

  /** One task for each executor in each round, so that tasks that overlap are spread evenly. */
  #dispatch(offered: Iterable<TaskSet>): void {
    const now = performance.now();
    const lanes = this.#executors.ready.map((executor) =>
      remember(this.#lanes, executor, () => new Lane(executor, (set) => this.offer(set))),
    );
    for (const lane of lanes) for (const set of offered) lane.offer(set, now);
    for (let started = true; started; ) {
      started = false;
      for (const lane of lanes) started = lane.startOverlapping(lanes.length) || lane.startComputing(now) || started;
    }
  }
}

/** What one executor is running, and the sets that may have a task for it. */
class Lane {
  readonly tasks = new Set<Promise<void>>();
  readonly #executor: Executor;
  readonly #onEnded: (set: TaskSet) => void;
  readonly #overlapping = new Set<TaskSet>();
  readonly #overlaps = new WeakMap<TaskSet, number>();
  readonly #computing = new Set<TaskSet>();
  /** The same sets, each with what its job had had when it was last looked at. The least is last. */
  readonly #byService: { set: TaskSet; serviceMs: number }[] = [];
  #isComputing = false;

  constructor(executor: Executor, onEnded: (set: TaskSet) => void) {
    this.#executor = executor;
    this.#onEnded = onEnded;
  }

  offer(set: TaskSet, now: number): void {
    if (set.overlap !== undefined) this.#overlapping.add(set);
    else if (!this.#computing.has(set)) {
      this.#computing.add(set);
      this.#rank(set, set.serviceMs(now));
    }
  }

  /** Tasks that mostly wait run beside all others, each set up to its share. */
  startOverlapping(executorCount: number): boolean {
    for (const set of this.#overlapping) {
      const share = Math.min(MAX_OVERLAP_PER_EXECUTOR, Math.ceil((set.overlap ?? 1) / executorCount));
      const count = (change: number): void => void this.#overlaps.set(set, (this.#overlaps.get(set) ?? 0) + change);
      if ((this.#overlaps.get(set) ?? 0) < share && this.#start(set, () => count(-1))) {
        count(1);
        return true;
      }
      this.#overlapping.delete(set);
    }
    return false;
  }

  /** Other tasks run one at a time. The job that has had least goes first, so a small job never queues behind a large one. */
  startComputing(now: number): boolean {
    while (!this.#isComputing && this.#byService.length > 0) {
      const { set, serviceMs } = this.#byService[this.#byService.length - 1];
      if (set.serviceMs(now) > serviceMs) {
        this.#byService.pop();
        this.#rank(set, set.serviceMs(now));
        continue;
      }
      this.#isComputing = this.#start(set, () => {
        this.#isComputing = false;
      });
      if (this.#isComputing) return true;
      this.#byService.pop();
      this.#computing.delete(set);
    }
    return false;
  }

  #rank(set: TaskSet, serviceMs: number): void {
    const ranked = this.#byService;
    ranked.splice(
      firstIndexWhere(ranked.length, (index) => ranked[index].serviceMs <= serviceMs),
      0,
      { set, serviceMs },
    );
  }

  #start(set: TaskSet, onEnded: () => void): boolean {
    const task = set.startOn(this.#executor);
    if (!task) return false;
    this.tasks.add(task);
    void task.then(() => {
      this.tasks.delete(task);
      onEnded();
      this.#onEnded(set);
    });
    return true;
  }
}
