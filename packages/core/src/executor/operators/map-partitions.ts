import type { Batch, Batches } from '../../codec/block-codec.js';
import type { Step } from '../../protocol/stage.js';
import { Batcher } from '../batcher.js';
import { type Closable, closable } from '../closable.js';
import { finishFills } from '../filling.js';
import { checkIterable, refusePromise } from '../record-errors.js';
import type { Ledger } from '../resources.js';
import type { Task } from '../task.js';

export async function* mapPartitions(
  task: Task,
  step: Step,
  { kind, code }: { kind: string; code: string },
  partition: number,
  input: Batches,
): AsyncGenerator<Batch> {
  const ledger: Ledger = new Map();
  const fn = await task.services.resources.revive<(...values: unknown[]) => unknown>(code, ledger);
  const records = recordsOf(task, input);
  const batcher = new Batcher(task.newReuseCheck(step));
  const add = (record: unknown): boolean => {
    if (record instanceof Promise) refusePromise(record, kind);
    batcher.add(record);
    return batcher.isDue(performance.now());
  };
  try {
    const result = await (kind === 'mapPartitions' ? fn(records) : fn(partition, records));
    if (Symbol.asyncIterator in Object(result)) {
      for await (const record of result as AsyncIterable<unknown>) if (add(record)) yield* pass(task, batcher);
    } else {
      for (const record of checkIterable(result, kind)) if (add(record)) yield* pass(task, batcher);
    }
  } catch (error) {
    yield* pass(task, batcher);
    throw task.blame(step, error);
  } finally {
    await records.return();
  }
  yield* pass(task, batcher);
  await finishFills(task, 'abandoned');
  task.settle(ledger, step, partition);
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
