import { randomUUID } from 'node:crypto';
import type { Batch, Batches } from '../codec/block-codec.js';
import { damaged } from '../codec/bytes.js';
import { TypeMismatch } from '../codec/record-types.js';
import type { Rows } from '../columns/column-rows.js';
import { AS_RECORDS, type Decoder } from '../columns/decoders.js';
import { blockLock } from '../protocol/messages.js';
import type { StepCache } from '../protocol/stage.js';
import type { BlockId, CacheSpec, SharedCopy } from '../storage/block.js';
import type { BlockLocation } from '../storage/block-locations.js';
import { isNamedKey } from '../storage/named-caches.js';
import type { Copy, Fill, LocalBlock } from '../storage/tiers/tier.js';
import { drain } from '../support/async.js';
import { messageOf, rethrowIfMiswired } from '../support/errors.js';
import { deferredFill } from './deferred-fill.js';
import { filling } from './filling.js';
import type { StepPartition } from './operators/runner.js';
import { unlessOutdated } from './outdated-types.js';
import type { Services, Task } from './task.js';
import { timed } from './timed.js';

/** A stored copy of a partition, and what to do if it turns out to be unreadable. */
interface OpenCopy<T> {
  size: number;
  /** Whether it is where later runs find it. */
  isNamed?: boolean;
  batches: AsyncIterable<T | Batch>;
  discard(): unknown;
}

/** A persisted partition: from wherever it is stored, or else computed and stored on the way. */
export async function* readThroughCache<T extends Rows>(
  at: StepPartition,
  cache: StepCache,
  compute: () => Batches,
  decode: Decoder<T>,
  fillFirst = at.step.readTwice,
): AsyncGenerator<T | Batch> {
  const { task, partition } = at;
  const { blocks, driver } = task.services;
  const id = { cacheId: cache.spec.id, partition };
  for (;;) {
    const local = blocks.find(id);
    if (local) {
      if (yield* serve(at, id, openLocal(task, id, local, decode), decode)) return;
      continue;
    }
    const claim = await driver.call('claimBlock', { ...id, taskId: task.spec.id });
    if (claim.from !== 'lineage') {
      // The block may have arrived here while the task waited for its claim.
      if (!blocks.find(id) && (yield* serve(at, id, openRemote(task, cache.spec, id, claim, decode), decode))) return;
      continue;
    }

    // A block that is being migrated would have to be computed again too, however quickly it is read now.
    const former = cache.movingFrom && blocks.find({ cacheId: cache.movingFrom.id, partition });
    const computing = { ms: former?.block.computeMs ?? 0 };
    const source = cache.movingFrom ? takeFormerBlock(at, cache.movingFrom, compute) : missed(task, compute);
    if (!claim.store) return yield* source;
    if (claim.named) task.metrics.reuseMisses++;
    const open = (isReusable: boolean): Fill =>
      blocks.fill({ cache: cache.spec, partition, named: isReusable ? claim.named : undefined, computing });
    const fill = claim.mayHoldFallback ? deferredFill(at, open) : open(true);
    task.onEnd(() => blocks.checkUnchanged(id));
    const batches = filling(task, source, fill, {
      onWaited(ms) {
        computing.ms += ms;
      },
      onSettled: () => driver.notify('release', { taskId: task.spec.id, lock: blockLock(id) }),
    });
    if (!fillFirst) return yield* batches;
    await drain(batches);
    return yield* readThroughCache(at, cache, compute, decode, false);
  }
}

function missed(task: Task, compute: () => Batches): Batches {
  task.metrics.cacheMisses++;
  return compute();
}

/** Reads the block that is being migrated. It leaves the budget first, so that there is room for its new form. */
async function* takeFormerBlock(at: StepPartition, former: CacheSpec, compute: () => Batches): AsyncGenerator<Batch> {
  const { blocks } = at.task.services;
  const local = blocks.find({ cacheId: former.id, partition: at.partition });
  if (local && !former.essential) at.task.onEnd(blocks.setAside(local.block));
  yield* readThroughCache(at, { spec: former, movingFrom: undefined }, compute, AS_RECORDS, false);
}

/** Returns false if the copy was unreadable before any of it was passed on. Later, the task has to start again. */
async function* serve<T extends Rows>(
  { task, step, partition }: StepPartition,
  id: BlockId,
  copy: OpenCopy<T>,
  { uses }: Decoder<T>,
): AsyncGenerator<T | Batch, boolean> {
  let started = false;
  const start = (): void => {
    if (started) return;
    started = true;
    task.metrics.cacheHits++;
    task.metrics.inputBytes += copy.size;
    if (copy.isNamed) task.metrics.reuseHits++;
    task.noteRead(step, 'cache', uses);
  };
  try {
    for await (const batch of timed(task, step, partition, 'cache', copy.batches)) {
      start();
      task.metrics.inputRecords += batch.length;
      yield batch;
      if (task.isPauseDue()) await task.pause();
    }
    start();
    return true;
  } catch (error) {
    task.signal.throwIfAborted();
    rethrowIfMiswired(error);
    if (error instanceof TypeMismatch) throw error;
    await copy.discard();
    const message = `A stored partition of ${step.label} could not be read, and is recomputed. ${messageOf(error)}`;
    task.services.driver.notify('warn', { code: 'BLOCK_UNREADABLE', message, topic: `unreadable/${id.cacheId}` });
    if (started) throw task.interrupt(message);
    return false;
  }
}

function openLocal<T extends Rows>(
  task: Task,
  id: BlockId,
  { block, copy }: { block: LocalBlock; copy: Copy },
  decode: Decoder<T>,
): OpenCopy<T> {
  const { blocks } = task.services;
  let reading = true;
  const stopReading = (): void => {
    if (reading) block.readers--;
    reading = false;
  };
  block.readers++;
  task.onEnd(() => {
    stopReading();
    blocks.checkUnchanged(id);
  });

  async function* batches(): AsyncGenerator<T | Batch> {
    try {
      const fill = blocks.promote(block.cache, block.partition, copy.size) ?? blocks.retryBackup(block);
      if (fill) yield* filling(task, copy.read(AS_RECORDS, task.signal), fill);
      else yield* copy.read(decode, task.signal);
    } finally {
      stopReading();
    }
  }
  return { size: copy.size, batches: batches(), discard: () => blocks.drop(block) };
}

function openRemote<T extends Rows>(
  task: Task,
  cache: CacheSpec,
  id: BlockId,
  location: BlockLocation,
  decode: Decoder<T>,
): OpenCopy<T> {
  const { services } = task;
  return {
    size: location.size,
    isNamed: location.from === 'shared' && isNamedKey(location.key),
    batches:
      location.from === 'shared'
        ? readShared(task, cache, id, location, decode)
        : decode(services.blocks.codec, readFromPeer(services, location.executorId, id)),
    discard: () => services.driver.notify('blockUnreadable', { ...id, location }),
  };
}

function readShared<T extends Rows>(
  task: Task,
  cache: CacheSpec,
  id: BlockId,
  copy: SharedCopy,
  decode: Decoder<T>,
): AsyncIterable<T | Batch> {
  const { blocks } = task.services;
  const promotion = blocks.promoteShared(cache, id.partition, copy.size);
  if (!promotion) return blocks.readShared(copy, unlessOutdated(decode), task.signal);
  task.onEnd(() => blocks.checkUnchanged(id));
  return filling(task, blocks.readShared(copy, unlessOutdated(AS_RECORDS), task.signal), promotion);
}

export async function* readFromPeer({ driver }: Services, executorId: string, id: BlockId): AsyncGenerator<Uint8Array> {
  const readId = randomUUID();
  try {
    for (;;) {
      const { bytes, missing } = await driver.call('readBlock', { executorId, ...id, readId });
      if (missing) throw damaged(`executor ${executorId} no longer has it`);
      if (!bytes) return;
      yield bytes;
    }
  } finally {
    driver.notify('closeBlock', { executorId, readId });
  }
}
