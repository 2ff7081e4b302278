// Between batches and the streams of single records that users' functions take and give.
import type { Batch, Batches } from '../codec/block-codec.js';
import { isObjectOrFunction } from '../codec/objects.js';
import type { Step } from '../protocol/stage.js';
import { Batcher } from './batcher.js';
import { type Closable, closable } from './closable.js';
import { checkIterable, refusePromise } from './record-errors.js';
import type { Task } from './task.js';

export async function allRecords(batches: Batches): Promise<Batch> {
  const records: Batch = [];
  for await (const batch of batches) for (const record of batch) records.push(record);
  return records;
}

/**
 * The records of the iterable that a user's function returns, which `call` calls. `operation` names it in errors.
 * `closeInput` runs as soon as the function has ended, however it does.
 */
export async function* batchesOf(
  task: Task,
  step: Step,
  operation: string,
  call: () => unknown,
  closeInput?: () => Promise<unknown>,
): AsyncGenerator<Batch> {
  const batcher = new Batcher(task.newReuseCheck(step));
  const add = (record: unknown): boolean => {
    if (record instanceof Promise) refusePromise(record, operation);
    batcher.add(record);
    return batcher.isDue(performance.now());
  };
  try {
    const result = await call();
    if (isAsyncIterable(result)) {
      for await (const record of result) if (add(record)) yield* pass(task, batcher);
    } else {
      for (const record of checkIterable(result, operation)) if (add(record)) yield* pass(task, batcher);
    }
  } catch (error) {
    yield* pass(task, batcher);
    throw task.blame(step, error);
  } finally {
    await closeInput?.();
  }
  yield* pass(task, batcher);
}

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return isObjectOrFunction(value) && Symbol.asyncIterator in value;
}

async function* pass(task: Task, batcher: Batcher): AsyncGenerator<Batch> {
  if (batcher.records.length > 0) yield batcher.take();
  await task.pause();
}

/** The records one by one. Written by hand, since an async generator costs several promises for each. */
export function recordsOf(task: Task, batches: Batches): Closable<unknown> {
  const source = closable(task, batches);
  let batch: Batch = [];
  let at = 0;
  let refilling: Promise<boolean> | undefined;
  const refill = async (): Promise<boolean> => {
    const { done, value } = await source.next().finally(() => {
      refilling = undefined;
    });
    batch = done ? [] : value;
    at = 0;
    return !done;
  };
  const next = (): Promise<IteratorResult<unknown>> => {
    if (at < batch.length) return Promise.resolve({ done: false, value: batch[at++] });
    // Several consumers may pull at once, as a pool of workers does.
    refilling ??= refill();
    return refilling.then((more) => (more ? next() : { done: true, value: undefined }));
  };
  return {
    next,
    return() {
      batch = [];
      return source.return();
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
