import type { Fill } from '../blocks/block-fill.js';
import type { Batch, Batches } from '../codec/block-codec.js';
import { ignore } from '../support/async.js';
import { taskEnded } from '../support/errors.js';
import { closable } from './closable.js';
import type { OpenFill, Task } from './task.js';

/** Passes batches on while `fill` stores them. If the reader stops early, `finishFills` stores the rest. */
export async function* filling(task: Task, batches: Batches, fill: Fill, onSettled: () => void): AsyncGenerator<Batch> {
  const source = closable(task, batches);
  let settled = false;
  let isTakenOver = false;
  let readerHasTurn = false;
  let pulling: Promise<Batch | undefined> | undefined;
  const settle = async (): Promise<void> => {
    if (settled) return;
    settled = true;
    task.fills.delete(open);
    await fill.abort();
    onSettled();
  };
  const pull = async (): Promise<Batch | undefined> => {
    const { done, value } = await source.next();
    // A user's function may have caught the error of a damaged block, and gone on with too few records.
    if (task.interruption) throw task.interrupt(task.interruption);
    if (fill.active) await (done ? fill.finish() : fill.add(value));
    if (done || !fill.active) await settle();
    return done ? undefined : value;
  };
  const close = async (): Promise<void> => {
    await settle();
    await source.return();
  };
  const open: OpenFill = {
    hasReader: true,
    async finish() {
      isTakenOver = true;
      try {
        await pulling;
        while (!settled) await pull();
      } catch {
        // The reader did not ask for the record that failed. The partition stays unstored.
      }
      await close().catch(ignore);
    },
  };

  task.fills.add(open);
  task.onEnd(settle);
  try {
    for (;;) {
      pulling = pull();
      const batch = await pulling;
      if (!batch) return;
      readerHasTurn = true;
      yield batch;
      // The batches that `finish` has pulled would be missing.
      if (isTakenOver) throw taskEnded();
      readerHasTurn = false;
    }
  } finally {
    if (readerHasTurn && !settled) open.hasReader = false;
    else await close();
  }
}

/** Computes and stores the rest of partitions that were read in part. Never rejects. */
export async function finishFills({ fills }: Task, which: 'all' | 'abandoned'): Promise<void> {
  // They were opened downstream first. So finishing one never takes batches from another that is still being read.
  for (const fill of fills) {
    if (which === 'abandoned' && fill.hasReader) continue;
    fills.delete(fill);
    await fill.finish();
  }
}
