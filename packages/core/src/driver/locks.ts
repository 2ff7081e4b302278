import { type Deferred, deferred } from '../support/async.js';
import { remember } from '../support/memo.js';

interface Lock {
  limit: number;
  /** A task appears once for each permit that it holds. */
  holders: number[];
  waiters: { taskId: number; turn: Deferred<void> }[];
}

/** Permits that tasks hold: one for each block being computed, and several for a limit on calls in flight. */
export class Locks {
  readonly #locks = new Map<string, Lock>();

  /** Never settles if the task ends first. The oldest task is served first, so that partitions finish one by one. */
  acquire(name: string, taskId: number, limit = 1): Promise<void> {
    const lock = remember(this.#locks, name, (): Lock => ({ limit, holders: [], waiters: [] }));
    const turn = deferred();
    const before = lock.waiters.findIndex((waiter) => waiter.taskId > taskId);
    lock.waiters.splice(before < 0 ? lock.waiters.length : before, 0, { taskId, turn });
    this.#grant(name, lock);
    return turn.promise;
  }

  /** Whether the lock is held by this task, or by one that is waiting for it. */
  wouldDeadlock(name: string, taskId: number): boolean {
    const holders = new Set(this.#locks.get(name)?.holders);
    for (const holder of holders) {
      for (const lock of this.#locks.values()) {
        if (lock.waiters.some((waiter) => waiter.taskId === holder))
          for (const other of lock.holders) holders.add(other);
      }
    }
    return holders.has(taskId);
  }

  release(name: string, taskId: number): void {
    const lock = this.#locks.get(name);
    const at = lock?.holders.indexOf(taskId) ?? -1;
    if (!lock || at < 0) return;
    lock.holders.splice(at, 1);
    this.#grant(name, lock);
  }

  releaseAll(taskId: number): void {
    for (const [name, lock] of this.#locks) {
      lock.holders = lock.holders.filter((holder) => holder !== taskId);
      lock.waiters = lock.waiters.filter((waiter) => waiter.taskId !== taskId);
      this.#grant(name, lock);
    }
  }

  #grant(name: string, lock: Lock): void {
    for (const { taskId, turn } of lock.waiters.splice(0, lock.limit - lock.holders.length)) {
      lock.holders.push(taskId);
      turn.resolve();
    }
    if (lock.holders.length === 0) this.#locks.delete(name);
  }
}
