import { importsOfClasses } from '../closures/imports-of.js';
import type { Batch, Batches } from '../codec/block-codec.js';
import type { Rows } from '../columns/column-rows.js';
import type { Decoder } from '../columns/decoders.js';
import type { CheckpointStore, Import, PartitionSlot, Receipt } from '../contracts/checkpointer.js';
import { checkpointLock } from '../protocol/messages.js';
import { Pipe } from '../storage/pipe.js';
import { Stalled } from '../storage/stalls.js';
import type { Fill } from '../storage/tiers/tier.js';
import { drain } from '../support/async.js';
import { AfterglowError, asStoreError, hasCode, messageOf } from '../support/errors.js';
import { deferredFill } from './deferred-fill.js';
import { filling } from './filling.js';
import type { StepPartition } from './operators/runner.js';
import { TypeOutdated, unlessOutdated } from './outdated-types.js';
import type { Task } from './task.js';
import { timed } from './timed.js';

type Through = (source: () => Batches) => Batches;

/** A partition of a checkpoint that is not yet committed: read if it has been written, and else written as it passes. */
export async function* readThroughCheckpoint(
  at: StepPartition,
  checkpointer: string,
  cached: Through,
  compute: () => Batches,
  fillFirst = at.step.readTwice,
): AsyncGenerator<Batch> {
  const { task, step, partition } = at;
  const { driver } = task.services;
  const place = { taskId: task.spec.id, rddId: step.id, partition };
  const claim = await driver.call('claimCheckpoint', place);
  if (claim.action === 'read')
    return yield* cached(() =>
      timed(task, step, partition, 'checkpoint', readWritten(at, checkpointer, claim.receipt)),
    );
  task.metrics.reuseMisses++;
  if (claim.action === 'compute') return yield* cached(compute);

  const store = await task.services.checkpoints(checkpointer);
  const open = (isReusable: boolean): Fill =>
    checkpointFill(task, store, isReusable ? claim.slot : { name: claim.slot.name, partition }, (receipt, imports) =>
      driver.notify('checkpointVerified', { ...place, receipt, imports }),
    );
  const fill = claim.mayHoldFallback ? deferredFill(at, open) : open(true);
  const release = (): void =>
    driver.notify('release', { taskId: task.spec.id, lock: checkpointLock(step.id, partition) });
  const batches = filling(task, cached(compute), fill, { onSettled: release });
  if (!fillFirst) return yield* batches;
  await drain(batches);
  yield* readThroughCheckpoint(at, checkpointer, cached, compute, false);
}

/** While the lineage is still there, damage costs only a recompute. */
async function* readWritten(
  { task, step, partition }: StepPartition,
  checkpointer: string,
  receipt: Receipt,
): AsyncGenerator<Batch> {
  const report = { taskId: task.spec.id, rddId: step.id, partition, receipt };
  const definitions: Uint8Array[] = [];
  task.noteRead(step, 'checkpoint');
  try {
    yield* readCheckpoint(
      task,
      checkpointer,
      receipt,
      `Partition ${partition} of the checkpoint of ${step.label}`,
      unlessOutdated((codec, chunks) => codec.batches(chunks, definitions)),
    );
    task.services.driver.notify('checkpointVerified', { ...report, imports: importsOfClasses(definitions) });
  } catch (error) {
    const isOutdated = error instanceof TypeOutdated;
    // The classes of its records may import from a folder that the project has left.
    const canRecompute =
      (hasCode(error, 'CHECKPOINT_DAMAGED', 'IMPORT_FAILED') || isOutdated) &&
      (await task.services.driver.call('checkpointUnreadable', { ...report, isOutdated }));
    throw canRecompute ? task.interrupt(messageOf(error)) : error;
  }
}

export async function* readCheckpoint<T extends Rows>(
  task: Task,
  checkpointer: string,
  receipt: Receipt,
  what: string,
  decode: Decoder<T>,
): AsyncGenerator<T> {
  const store = await task.services.checkpoints(checkpointer);
  task.metrics.inputBytes += receipt.size;
  task.metrics.reuseHits++;
  try {
    const chunks = store.read(receipt, { signal: task.signal });
    for await (const batch of decode(task.services.blocks.codec, chunks)) {
      task.metrics.inputRecords += batch.length;
      yield batch;
      if (task.isPauseDue()) await task.pause();
    }
  } catch (cause) {
    if (!hasCode(cause, 'BLOCK_DAMAGED', 'CHECKPOINT_DAMAGED')) throw asStoreError(cause);
    const message = `${what} (${receipt.key}) is missing or damaged. Run the job that wrote it again. ${messageOf(cause)}`;
    throw new AfterglowError('CHECKPOINT_DAMAGED', message);
  }
}

export function checkpointFill(
  task: Task,
  store: CheckpointStore,
  slot: PartitionSlot,
  onWritten: (receipt: Receipt, imports: Import[]) => void,
  codec = task.services.blocks.codec,
): Fill {
  const writer = codec.writer();
  const pipe = new Pipe((chunks) => store.write(slot, chunks, { signal: task.signal }));
  const rethrow = (error: unknown): never => {
    if (error instanceof Stalled) {
      const message = `A partition of the checkpoint "${slot.name}" could not be written, which counts as a failed attempt of its task. ${error.message}`;
      task.services.driver.notify('warn', { code: 'BLOCK_NOT_STORED', message, topic: `stalled/${slot.name}` });
    }
    throw asStoreError(error);
  };
  return {
    active: true,
    add: (batch) => pipe.write(writer.add([batch]).take()).catch(rethrow),
    async finish() {
      await pipe.write(writer.end()).catch(rethrow);
      onWritten(await pipe.end().catch(rethrow), importsOfClasses(writer.definitions.values()));
    },
    abort: () => pipe.abort(),
  };
}
