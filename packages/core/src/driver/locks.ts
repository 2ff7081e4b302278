import { type Deferred, deferred } from '../support/async.js';
import { taskEnded } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { firstIndexWhere } from '../support/search.js';

interface Lock {
  limit: number;
  /** A task appears once for each permit that it holds. */
  holders: number[];
  /** In order of task. `turn` says whether the task got the lock. */
  waiters: { taskId: number; turn: Deferred<boolean>; mayDeadlock: boolean }[];
}

/** Permits that tasks hold: one for each block being computed, and several for a limit on calls in flight. */
export class Locks {
  readonly #locks = new Map<string, Lock>();
  /** By task: the locks that it may hold or be waiting for. */
  readonly #askedFor = new Map<number, Set<string>>();

  /** Waits for one of `limit` permits. Their holders wait for no other task. Rejects if the task ends first. */
  async takePermit(name: string, taskId: number, limit: number): Promise<void> {
    await this.#wait(name, taskId, limit, false);
  }

  /** Waits for a lock. Resolves to false, without it, if the wait would never end. Rejects if the task ends first. */
  lock(name: string, taskId: number): Promise<boolean> {
    return this.#wait(name, taskId, 1, true);
  }

  release(name: string, taskId: number): void {
    const lock = this.#locks.get(name);
    const at = lock?.holders.indexOf(taskId) ?? -1;
    if (!lock || at < 0) return;
    lock.holders.splice(at, 1);
    this.#grant(name, lock);
  }

  releaseAll(taskId: number): void {
    for (const name of this.#askedFor.get(taskId) ?? []) {
      const lock = this.#locks.get(name);
      if (!lock) continue;
      const first = firstIndexWhere(lock.waiters.length, (index) => lock.waiters[index].taskId >= taskId);
      for (const { turn } of lock.waiters.splice(first, afterTask(lock, taskId) - first)) turn.reject(taskEnded());
      lock.holders = lock.holders.filter((holder) => holder !== taskId);
      this.#grant(name, lock);
    }
    this.#askedFor.delete(taskId);
  }

  /** The oldest task is served first, so that partitions finish one by one. */
  #wait(name: string, taskId: number, limit: number, mayDeadlock: boolean): Promise<boolean> {
    const lock = remember(this.#locks, name, (): Lock => ({ limit, holders: [], waiters: [] }));
    const turn = deferred<boolean>();
    remember(this.#askedFor, taskId, () => new Set<string>()).add(name);
    lock.waiters.splice(afterTask(lock, taskId), 0, { taskId, turn, mayDeadlock });
    this.#grant(name, lock);
    return turn.promise;
  }

  #grant(name: string, lock: Lock): void {
    for (const { taskId, turn } of lock.waiters.splice(0, lock.limit - lock.holders.length)) {
      lock.holders.push(taskId);
      turn.resolve(true);
    }
    // A task may wait for several locks at once, so a new holder can close a circle just as a new waiter can.
    if (lock.waiters[0]?.mayDeadlock) {
      const awaited = this.#awaitedBy(lock);
      for (const { taskId, turn } of lock.waiters) if (awaited.has(taskId)) turn.resolve(false);
      lock.waiters = lock.waiters.filter(({ taskId }) => !awaited.has(taskId));
    }
    if (lock.holders.length === 0) this.#locks.delete(name);
  }

  /** The lock's holder, and all the tasks that it is waiting for. */
  #awaitedBy({ holders }: Lock): Set<number> {
    const tasks = new Set(holders);
    for (const task of tasks) {
      for (const lock of this.#locks.values()) {
        if (lock.waiters.some(({ taskId, mayDeadlock }) => mayDeadlock && taskId === task))
          for (const holder of lock.holders) tasks.add(holder);
      }
    }
    return tasks;
  }
}

function afterTask({ waiters }: Lock, taskId: number): number {
  return firstIndexWhere(waiters.length, (index) => waiters[index].taskId > taskId);
}
