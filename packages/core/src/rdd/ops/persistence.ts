import { checkCheckpointName } from '../../contracts/checkpointer.js';
import type { ReuseReport } from '../../persistence/forecast.js';
import type { Name } from '../../persistence/naming.js';
import { lineageOf } from '../../plan/lineage.js';
import { type StorageLevel, type StorageLevelName, toStorageLevel } from '../../storage/storage-level.js';
import { checkBoolean, checkInteger, checkOptions, invalid } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { type ActionOptions, Call, type Plan } from '../plan.js';

/** The options of `rdd.checkpoint`. */
export interface CheckpointOptions {
  /**
   * Lets a later run find the stored partitions. It reuses each one whose code, input and captured values (the outer
   * variables that the code uses) are unchanged.
   */
  name?: string;
  /**
   * Is compared in place of the code, to decide what a later run may reuse. Edits then recompute nothing, and a new
   * version recomputes everything. Captured values and input still count. It needs a `name`.
   */
  version?: string | number;
  /**
   * Also stores what each input partition sends into the shuffles before the checkpoint. A later run then reads only
   * the input that is new or changed, and repeats the work after the shuffle. It needs a `name`, and is off by default.
   */
  incremental?: boolean;
}

/**
 * The options of `rdd.persist`. They name a cache in the off-heap store, so that it outlives this application and
 * others can reuse it. The level must be `OFF_HEAP` or `MEMORY_AND_OFF_HEAP`.
 */
export interface NamedCacheOptions extends Omit<CheckpointOptions, 'incremental'> {
  /**
   * How long a partition is kept after it is written. By default, it stays until it is removed or the store evicts it.
   * It needs a `name`.
   */
  ttlMs?: number;
}

type Level = StorageLevel | StorageLevelName;

export function persist({ engine, node }: Plan, given: Level, options: NamedCacheOptions = {}): void {
  engine.scheduler.checkRunning();
  const level = toStorageLevel(given);
  engine.persistence.levels.persist(
    node,
    level,
    nameIn(checkOptions('persist()', options, ['name', 'version', 'ttlMs'])),
  );
}

export async function unpersist({ engine, node }: Plan, blocking: boolean): Promise<void> {
  const freed = engine.persistence.levels.unpersist(node);
  if (blocking) await freed;
}

export async function migrate(plan: Plan, given: Level, options: ActionOptions | undefined): Promise<void> {
  const { engine, node } = plan;
  const call = new Call(engine, 'migrate');
  const level = toStorageLevel(given);
  call.signalOf(options);
  await engine.persistence.levels.migrate(node, level, (partitions) =>
    call.run(plan, options, (job) => job.store(node, partitions)),
  );
}

export function checkpoint({ engine, node }: Plan, options: CheckpointOptions = {}): void {
  engine.scheduler.checkRunning();
  const name = nameIn(checkOptions('checkpoint()', options, ['name', 'version', 'incremental']));
  engine.persistence.checkpoint(node, engine.checkpointLocations.current, name);
}

export function localCheckpoint({ engine, node }: Plan): void {
  engine.scheduler.checkRunning();
  engine.persistence.levels.localCheckpoint(node);
}

export async function explainReuse({ engine, node }: Plan, options: ActionOptions | undefined): Promise<ReuseReport[]> {
  const signal = new Call(engine, 'explainReuse').signalOf(options);
  await engine.persistence.recallDigests(lineageOf([node]));
  return engine.scheduler.whileResolved([node], signal, (stopping) => engine.persistence.forecast(node, stopping));
}

export function checkVersion(version: string | number | undefined): string | undefined {
  if (version === undefined || typeof version === 'string' || typeof version === 'number') return version?.toString();
  throw invalid('version', 'text or a number', version);
}

function nameIn({
  name,
  version,
  ttlMs,
  incremental = false,
}: NamedCacheOptions & CheckpointOptions): Name | undefined {
  if (checkBoolean('incremental', incremental) && name === undefined)
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      'An incremental checkpoint needs a name, by which later runs find it.',
    );
  if (name === undefined && version === undefined && ttlMs === undefined) return undefined;
  return {
    name: checkCheckpointName(name as string),
    version: checkVersion(version),
    ttlMs: ttlMs === undefined ? undefined : checkInteger('ttlMs', ttlMs, 1),
    incremental,
  };
}
