import type { Fill } from '../blocks/block-fill.js';
import type { Batch, Batches } from '../codec/block-codec.js';
import type { Task } from './task.js';

/** Passes batches on while `fill` stores them. If the reader stops early, the rest is computed and stored all the same. */
export async function* filling(task: Task, batches: Batches, fill: Fill, onSettled: () => void): AsyncGenerator<Batch> {
  const source = batches[Symbol.asyncIterator]();
  let settled = false;
  let readerHasTurn = false;
  const settle = async (): Promise<void> => {
    if (settled) return;
    settled = true;
    await fill.abort();
    onSettled();
  };
  const pull = async (): Promise<Batch | undefined> => {
    const { done, value } = await source.next();
    // A user's function may have caught the error of a damaged block, and gone on with too few records.
    if (task.interruption) throw task.interrupt(task.interruption);
    task.signal.throwIfAborted();
    if (fill.active) await (done ? fill.finish() : fill.add(value));
    if (done || !fill.active) await settle();
    return done ? undefined : value;
  };

  task.onEnd(settle);
  try {
    for (let batch = await pull(); batch; batch = await pull()) {
      readerHasTurn = true;
      yield batch;
      readerHasTurn = false;
    }
  } finally {
    try {
      while (readerHasTurn && !settled) await pull();
    } catch {
      // The reader did not ask for the record that failed. The partition stays unstored.
    }
    await settle();
    await source.return?.();
  }
}
