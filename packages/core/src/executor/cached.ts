import { randomUUID } from 'node:crypto';
import { BlockFill } from '../blocks/block-fill.js';
import type { LocalBlock } from '../blocks/block-manager.js';
import type { Batch, Batches } from '../codec/block-codec.js';
import { damaged } from '../codec/bytes.js';
import { type BlockClaim, type BlockId, blockLock, type PeerCalls } from '../protocol/messages.js';
import type { CacheSpec, Step } from '../protocol/stage.js';
import { drain, ignore, streamOf } from '../support/async.js';
import { messageOf } from '../support/errors.js';
import { filling } from './filling.js';
import type { Services, Task } from './task.js';
import { timed } from './timed.js';

/** A stored copy of a partition, and what to do if it turns out to be unreadable. */
interface Copy {
  size: number;
  batches: Batches;
  discard(): unknown;
}

/** A persisted partition: from wherever it is stored, or else computed and stored on the way. */
export async function* readThroughCache(
  task: Task,
  step: Step,
  partition: number,
  compute: () => Batches,
  fillFirst = step.readTwice,
): AsyncGenerator<Batch> {
  const { blocks, driver } = task.services;
  const cache = step.cache as CacheSpec;
  const id = { cacheId: cache.id, partition };
  for (;;) {
    const local = blocks.find(id);
    const claim = local ? undefined : await driver.call('claimBlock', { ...id, taskId: task.spec.id });
    if (claim?.from !== 'lineage') {
      const copy = claim ? remoteCopy(task, id, claim) : localCopy(task, local as LocalBlock);
      if (copy && (yield* serve(task, step, partition, copy))) return;
      continue;
    }

    const source = step.formerCache ? takeFormerBlock(task, step, partition, compute) : missed(task, compute);
    if (!claim.store) return yield* source;
    const fill = new BlockFill(blocks, cache, partition, { named: claim.named });
    task.onEnd(() => fill.admitted && blocks.checkUnchanged(fill.admitted));
    const batches = filling(task, source, fill, () =>
      driver.notify('release', { taskId: task.spec.id, lock: blockLock(id) }),
    );
    if (!fillFirst) return yield* batches;
    await drain(batches);
    return yield* readThroughCache(task, step, partition, compute, false);
  }
}

function missed(task: Task, compute: () => Batches): Batches {
  task.metrics.cacheMisses++;
  return compute();
}

/** Reads the block that is being migrated. It leaves the budget first, so that there is room for its new form. */
async function* takeFormerBlock(
  task: Task,
  step: Step,
  partition: number,
  compute: () => Batches,
): AsyncGenerator<Batch> {
  const { blocks } = task.services;
  const block = blocks.find({ cacheId: (step.formerCache as CacheSpec).id, partition });
  if (block && !block.cache.essential) task.onEnd(blocks.setAside(block));
  yield* readThroughCache(
    task,
    { ...step, cache: step.formerCache, formerCache: undefined },
    partition,
    compute,
    false,
  );
}

/** Returns false if the copy was unreadable before any of it was passed on. Later, the task has to start again. */
async function* serve(task: Task, step: Step, partition: number, copy: Copy): AsyncGenerator<Batch, boolean> {
  let started = false;
  const start = (): void => {
    if (started) return;
    started = true;
    task.metrics.cacheHits++;
    task.metrics.inputBytes += copy.size;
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
    await copy.discard();
    const message = `A stored partition of ${step.label} could not be read, and is recomputed. ${messageOf(error)}`;
    task.services.driver.notify('warn', { code: 'BLOCK_UNREADABLE', message, topic: `unreadable/${step.cache?.id}` });
    if (started) throw task.interrupt(message);
    return false;
  }
}

function localCopy(task: Task, block: LocalBlock): Copy {
  const { blocks } = task.services;
  const { cache, partition, memory, disk } = block;
  let reading = true;
  const stopReading = (): void => {
    if (reading) block.readers--;
    reading = false;
  };
  block.readers++;
  task.onEnd(() => {
    stopReading();
    blocks.checkUnchanged(block);
  });

  async function* batches(): AsyncGenerator<Batch> {
    try {
      if (memory) {
        blocks.stores.memory.markUsed(memory.key);
        return yield* streamOf(memory.held.batches());
      }
      const chunks = disk && (await blocks.stores.disk?.get(disk.key, { signal: task.signal }));
      if (!disk || !chunks) throw damaged('it is missing from the disk store');
      const decoded = blocks.codec.batches(chunks);
      const hasRoom = cache.tiers[0].slot === 'memory' && blocks.stores.memory.freeBytes > disk.size;
      yield* hasRoom
        ? filling(task, decoded, new BlockFill(blocks, cache, partition, { onlyIfRoom: true }), ignore)
        : decoded;
    } finally {
      stopReading();
    }
  }
  return { size: (memory ?? disk)?.size ?? 0, batches: batches(), discard: () => blocks.drop(block) };
}

/** `undefined` if the block arrived here while the task waited for its claim. */
function remoteCopy(task: Task, id: BlockId, claim: Exclude<BlockClaim, { from: 'lineage' }>): Copy | undefined {
  const { blocks, driver } = task.services;
  if (blocks.find(id)) return undefined;
  const holder = claim.from === 'executor' ? claim.executorId : undefined;
  async function* chunks(): AsyncGenerator<Uint8Array> {
    if (claim.from === 'executor') return yield* readFromPeer(task.services, claim.executorId, id);
    const stored = await blocks.stores.offHeap?.get(claim.key, { signal: task.signal });
    if (!stored) throw damaged('it is no longer in the off-heap store');
    yield* stored;
  }
  return {
    size: claim.size,
    batches: blocks.codec.batches(chunks()),
    discard: () => driver.notify('blockUnreadable', { ...id, holder }),
  };
}

export async function* readFromPeer({ driver }: Services, executorId: string, id: BlockId): AsyncGenerator<Uint8Array> {
  const readId = randomUUID();
  try {
    for (;;) {
      const reply = await driver.call('askPeer', { executorId, method: 'readBlock', argument: { ...id, readId } });
      const { bytes, missing } = reply as Awaited<ReturnType<PeerCalls['readBlock']>>;
      if (missing) throw damaged(`executor ${executorId} no longer has it`);
      if (!bytes) return;
      yield bytes;
    }
  } finally {
    driver.notify('askPeer', { executorId, method: 'closeBlock', argument: { readId } });
  }
}
