import type { Batch, Batches } from '../codec/block-codec.js';
import { ignore } from '../support/async.js';
import { lazy } from '../support/remember.js';
import type { Task } from './task.js';

export interface Closable<T> extends AsyncIterableIterator<T> {
  return(): Promise<IteratorResult<T>>;
}

/**
 * The input of a step that waits for a user's promise, which may never settle. So the input is closed when the task
 * ends, whatever its reader is doing. A reader that wakes after that gets an error, and never a short partition.
 */
export function closable(task: Task, batches: Batches): Closable<Batch> {
  const source = batches[Symbol.asyncIterator]();
  const close = lazy(async () => source.return?.());
  let isPulling = false;
  task.onEnd(() => task.letUnwind(close()));
  return {
    async next() {
      isPulling = true;
      try {
        const next = await source.next();
        task.throwIfOver();
        return next;
      } finally {
        isPulling = false;
      }
    },
    async return() {
      // A generator closes only after the batch that it is working on, which nobody wants any more.
      if (isPulling) close().catch(ignore);
      else await close();
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
