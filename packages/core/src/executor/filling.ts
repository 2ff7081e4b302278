import type { Batch, Batches } from '../codec/block-codec.js';
import type { Fill } from '../storage/tiers/tier.js';
import { unlessAborted } from '../support/abort.js';
import { ignore } from '../support/async.js';
import { taskEnded } from '../support/errors.js';
import { settledWithin } from '../support/patience.js';
import { lazy } from '../support/remember.js';
import { closable } from './closable.js';
import type { OpenFill, Task } from './task.js';

const LEAST_PATIENCE_MS = 1000;

interface FillListener {
  /** Called with the time that each batch took to come, before it is stored. */
  onWaited?(ms: number): void;
  onSettled?(): void;
}

/** Passes batches on while `fill` stores them. If the reader stops early, `finishFills` stores the rest. */
export async function* filling(
  task: Task,
  batches: Batches,
  fill: Fill,
  { onWaited, onSettled }: FillListener = {},
): AsyncGenerator<Batch> {
  const source = closable(task, batches);
  let settled = false;
  let readerHasTurn = false;
  let pulling: Promise<Batch | undefined> | undefined;
  const settle = async (): Promise<void> => {
    if (settled) return;
    settled = true;
    task.fills.delete(open);
    await fill.abort();
    onSettled?.();
  };
  const pull = async (): Promise<Batch | undefined> => {
    const askedAt = performance.now();
    const { done, value } = await source.next();
    open.batches++;
    const waitedMs = performance.now() - askedAt;
    open.longestWaitMs = Math.max(open.longestWaitMs, waitedMs);
    onWaited?.(waitedMs);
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
    state: 'read',
    batches: 0,
    longestWaitMs: 0,
    finish: lazy(async () => {
      open.state = 'finishing';
      try {
        await pulling;
        while (!settled) await pull();
      } catch {
        // The reader did not ask for the record that failed. The partition stays unstored.
      }
      await close().catch(ignore);
    }),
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
      if (open.state === 'finishing') throw taskEnded();
      readerHasTurn = false;
    }
  } finally {
    if (!readerHasTurn || settled) await close();
    else if (open.state === 'read') open.state = 'abandoned';
  }
}

/** Computes and stores the rest of partitions that were read in part. Never rejects. */
export async function finishFills({ fills }: Task, which: 'all' | 'abandoned'): Promise<void> {
  // They were opened downstream first. So finishing one never takes batches from another that is still being read.
  for (const fill of fills) if (which === 'all' || fill.state === 'abandoned') await fill.finish();
}

/**
 * Ends a task by finishing what it has begun to store, so that none of that is paid for again. Once something has
 * failed, a batch may never come, so it goes on only while they keep coming at about their usual pace.
 */
export async function finishStoring(task: Task): Promise<void> {
  const fills = [...task.fills];
  const stored = finishFills(task, 'all');
  const error = await Promise.race([stored, task.firstError]);
  if (!error) return;
  const progress = (): number => fills.reduce((sum, { batches }) => sum + batches, 0);
  for (let before = -1; progress() > before; ) {
    if (before >= 0)
      task.warnOfFailure(error, 'The task will report this error once it has finished storing its partition.');
    before = progress();
    const patienceMs = Math.max(LEAST_PATIENCE_MS, ...fills.map(({ longestWaitMs }) => 4 * longestWaitMs));
    if (await settledWithin(unlessAborted(stored, task.signal), patienceMs)) return;
  }
}
