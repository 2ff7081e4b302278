import { randomBytes } from 'node:crypto';
import { checkCheckpointName } from '../../contracts/checkpointer.js';
import { lineageOf } from '../../plan/lineage.js';
import { type Cache, cachedPartitions, type Naming } from '../../plan/stored.js';
import { StorageLevel, type StorageLevelName, toStorageLevel } from '../../storage/storage-level.js';
import { resolveTiers, withDisk } from '../../storage/tiers.js';
import { checkInteger, checkOptions, invalid } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { type ActionOptions, Call, type Plan } from '../plan.js';

export interface CheckpointOptions {
  /** Lets a later run reuse each partition whose code, captured values and input are unchanged. */
  name?: string;
  /** Stands for all the code. Change it when the result should change. */
  version?: string | number;
}

export interface NamedCacheOptions extends CheckpointOptions {
  /** How long a partition lasts after it is written. By default, until the store evicts it. */
  ttlMs?: number;
}

type Level = StorageLevel | StorageLevelName;

export function persist(plan: Plan, given: Level, options: NamedCacheOptions = {}): void {
  const { node, scheduler } = plan;
  scheduler.checkRunning();
  const level = toStorageLevel(given);
  const tiers = resolveTiers(level, scheduler.driver.backends.stores);
  const named = namingOf(checkOptions('persist()', options, ['name', 'version', 'ttlMs']));
  if (named && (tiers.length !== 1 || tiers[0].slot !== 'offHeap')) {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `A named cache needs the level OFF_HEAP, not ${level}. For a name on disk, use checkpoint({ name }).`,
    );
  }
  const held = node.cache?.named;
  if (level.equals(node.level) && (!named || (named.name === held?.name && named.version === held.version))) return;
  if (node.cache?.used && !node.level.equals(StorageLevel.NONE)) {
    throw new AfterglowError(
      'LEVEL_CONFLICT',
      `${node.label} is already persisted at ${node.level}, and has been used. Call unpersist() first, or move its partitions with migrate().`,
    );
  }
  node.level = level;
  // A local checkpoint keeps the blocks that it has.
  if (node.cache?.spec.essential && node.cache.used) return;
  const essential = node.checkpoint?.kind === 'local';
  if (essential) node.level = withDisk(level, scheduler.driver.backends.stores);
  void scheduler.driver.caches.free(replaceCache(plan, node.level, essential, essential ? undefined : named));
}

export async function unpersist(plan: Plan, blocking: boolean): Promise<void> {
  const { node, scheduler } = plan;
  node.level = StorageLevel.NONE;
  if (!node.cache || node.cache.spec.essential) return;
  for (const { definition } of lineageOf([node])) if (definition.input) definition.input.released = true;
  const caches = [node.formerCache, replaceCache(plan, StorageLevel.NONE, false)];
  node.formerCache = undefined;
  const freed = Promise.all(caches.map((cache) => scheduler.driver.caches.free(cache)));
  if (blocking) await freed;
}

/** A job that reads each stored partition where it is, and stores it at the new level. */
export async function migrate(plan: Plan, given: Level, options: ActionOptions | undefined): Promise<void> {
  const { node, scheduler } = plan;
  const call = new Call(scheduler, 'migrate');
  const level = toStorageLevel(given);
  const { stores } = scheduler.driver.backends;
  const essential = node.cache?.spec.essential ?? false;
  call.signalOf(options);
  if (resolveTiers(level, stores).length === 0) return unpersist(plan, true);
  if (level.equals(node.level)) return;
  if (node.formerCache) {
    throw new AfterglowError(
      'LEVEL_CONFLICT',
      `${node.label} is already moving to another level. Wait for that, or for its local checkpoint, to finish.`,
    );
  }
  const formerLevel = node.level;
  const former = replaceCache(plan, essential ? withDisk(level, stores) : level, essential);
  const partitions = former ? cachedPartitions(former).sort((a, b) => a - b) : [];
  node.level = level;
  node.formerCache = former;
  let surplus = former;
  try {
    if (partitions.length > 0) await call.run(plan, options, (job) => job.run(node, { kind: 'drain' }, partitions));
  } catch (error) {
    // The old copies are whole, so the RDD stays as it was.
    if (node.formerCache === former) {
      surplus = node.cache;
      Object.assign(node, { cache: former, level: formerLevel });
    }
    throw error;
  } finally {
    if (node.formerCache === former) node.formerCache = undefined;
    await scheduler.driver.caches.free(surplus);
  }
}

export function checkpoint({ node, scheduler }: Plan, options: CheckpointOptions = {}): void {
  scheduler.checkRunning();
  const named = namingOf(checkOptions('checkpoint()', options, ['name', 'version']));
  const location = scheduler.driver.checkpointLocations.current;
  const marked = node.checkpoint?.kind === 'reliable' ? node.checkpoint.named : undefined;
  const isRepeat =
    !named ||
    (named.name === (marked?.name ?? node.checkpointed?.name) && (!marked || named.version === marked.version));
  if (isRepeat && (node.checkpoint?.kind === 'reliable' || node.checkpointed?.location)) return;
  if (node.checkpoint?.kind === 'local' || node.checkpointed) {
    throw new AfterglowError(
      'LEVEL_CONFLICT',
      `${node.label} already has another checkpoint. Derive a new RDD, as with map((x) => x), and checkpoint that.`,
    );
  }
  const name = named?.name ?? `rdd-${node.id}-${randomBytes(8).toString('hex')}`;
  node.checkpoint = { kind: 'reliable', location, name, named, receipts: new Map(), confirmed: new Map() };
}

export function localCheckpoint(plan: Plan): void {
  const { node, scheduler } = plan;
  scheduler.checkRunning();
  if (node.checkpointed || node.checkpoint) return;
  const level = withDisk(node.level, scheduler.driver.backends.stores);
  node.formerCache = replaceCache(plan, level, true);
  node.level = level;
  node.checkpoint = { kind: 'local' };
}

/** Returns the cache that the RDD had. */
function replaceCache(
  { node, scheduler: { driver } }: Plan,
  level: StorageLevel,
  essential: boolean,
  named?: Naming,
): Cache | undefined {
  const former = node.cache;
  const tiers = resolveTiers(level, driver.backends.stores);
  node.cache =
    tiers.length === 0 ? undefined : driver.caches.create(node, { tiers, essential }, level.replication, named);
  node.computedBy = undefined;
  driver.monitor.reuse.reset(node.id);
  return former;
}

function namingOf({ name, version, ttlMs }: NamedCacheOptions): Naming | undefined {
  if (name === undefined && version === undefined && ttlMs === undefined) return undefined;
  if (version !== undefined && typeof version !== 'string' && typeof version !== 'number')
    throw invalid('version', 'text or a number', version);
  return {
    name: checkCheckpointName(name as string),
    version: version?.toString(),
    ttlMs: ttlMs === undefined ? undefined : checkInteger('ttlMs', ttlMs, 1),
  };
}
