import { inspect } from 'node:util';
import { DRIVER_ONLY } from '../closures/parcel.js';
import type { FileFormat } from '../contracts/file-format.js';
import type { Comparable } from '../keys/compare.js';
import { debugString, summaryOf } from '../monitor/debug-string.js';
import type { ReuseReport } from '../persistence/forecast.js';
import type { StoredRdds } from '../persistence/states.js';
import { expectedShuffles } from '../plan/layout.js';
import type { PlanNode } from '../plan/node.js';
import { StorageLevel, type StorageLevelName } from '../storage/storage-level.js';
import { checkText, invalid } from '../support/check.js';
import * as calls from './ops/calls.js';
import * as collecting from './ops/collecting.js';
import * as folding from './ops/folding.js';
import * as narrow from './ops/narrow.js';
import * as persistence from './ops/persistence.js';
import type { CsvSaveOptions, PartitionedSaveOptions, SaveOptions } from './ops/save-options.js';
import { save, saveAs } from './ops/saving.js';
import * as wide from './ops/wide.js';
import { type ActionOptions, Call, type Plan } from './plan.js';
import type { Literal, Pair, Records } from './types.js';

export interface Dependency {
  rdd: RDD<unknown>;
  /** Whether the parent's records are regrouped on the way. */
  shuffle: boolean;
}

const facades = new WeakMap<PlanNode, RDD<unknown>>();
const plans = new WeakMap<object, Plan>();

/** The one `RDD` of a node. @internal */
export function rddOf<T>(plan: Plan): RDD<T> {
  return (facades.get(plan.node) ?? new RDD(plan)) as RDD<T>;
}

/** @internal */
export function planOf(rdd: unknown): Plan {
  const plan = planIfRdd(rdd);
  if (!plan) throw invalid('The other dataset', 'an RDD', rdd);
  return plan;
}

/** @internal */
export function planIfRdd(value: unknown): Plan | undefined {
  return plans.get(Object(value));
}

/**
 * A lazy, partitioned dataset. Transformations return a new RDD and compute nothing. Actions run a job.
 * Functions are copied, with the variables that they use, at the moment that they are passed.
 * `n` is a number of partitions.
 */
export class RDD<T> implements AsyncIterable<T> {
  readonly #plan: Plan;

  /** @internal */
  constructor(plan: Plan) {
    this.#plan = plan;
    facades.set(plan.node, this as RDD<unknown>);
    plans.set(this, plan);
  }

  // Per record

  /** Replaces each record with what `fn` returns for it. */
  map<U>(fn: (record: T) => Literal<U>): RDD<U> {
    return rddOf(narrow.applying(this.#plan, 'map', fn));
  }

  /** Keeps the records that pass `keep`. */
  filter<U extends T>(keep: (record: T) => record is U): RDD<U>;
  filter(keep: (record: T) => unknown): RDD<T>;
  filter(keep: (record: T) => unknown): RDD<T> {
    return rddOf(narrow.applying(this.#plan, 'filter', keep));
  }

  /** Replaces each record with the items of the iterable that `fn` returns for it. */
  flatMap<U extends [unknown, unknown] | NonNullable<unknown>>(fn: (record: T) => Iterable<U>): RDD<U>;
  flatMap<U>(fn: (record: T) => Iterable<U>): RDD<U>;
  flatMap(fn: (record: T) => Iterable<unknown>): RDD<unknown> {
    return rddOf(narrow.applying(this.#plan, 'flatMap', fn));
  }

  /** Like `map`, for a function that returns a promise. Calls overlap, and results keep their order. With `memo`, none is made twice. */
  mapAsync<U, Fallback = U>(
    fn: (record: T) => Literal<U> | PromiseLike<Literal<U>>,
    options?: calls.CallOptions & calls.ResultOptions<T, T, Literal<Fallback>>,
  ): RDD<U | Fallback> {
    return rddOf(calls.calling(this.#plan, 'mapAsync', fn, options));
  }

  /** Makes each record the value of a pair, under the key that `fn` returns. */
  keyBy<K>(fn: (record: T) => Literal<K>): RDD<[K, T]> {
    return rddOf(narrow.applying(this.#plan, 'keyBy', fn));
  }

  /** Keeps each record with probability `fraction`, or with replacement that many times on average. */
  sample(withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    return rddOf(narrow.sample(this.#plan, withReplacement, fraction, seed));
  }

  /** Deals the records into RDDs that do not overlap, in proportion to `weights`. */
  randomSplit(weights: readonly number[], seed?: number): RDD<T>[] {
    return narrow.randomSplit(this.#plan, weights, seed).map(rddOf<T>);
  }

  // Per partition

  /** Replaces each partition with the records that `fn` returns for it. */
  mapPartitions<U>(fn: (records: AsyncIterable<T>) => Records<Literal<U>>): RDD<U> {
    return rddOf(narrow.applying(this.#plan, 'mapPartitions', fn));
  }

  /** Like `mapPartitions`, with the partition's index first. */
  mapPartitionsWithIndex<U>(fn: (index: number, records: AsyncIterable<T>) => Records<Literal<U>>): RDD<U> {
    return rddOf(narrow.applying(this.#plan, 'mapPartitionsWithIndex', fn));
  }

  /** Calls `fn` with arrays of records, as for a bulk API. Calls overlap, and results keep their order. */
  mapBatches<U, Fallback = U>(
    fn: (records: T[]) => readonly Literal<U>[] | PromiseLike<readonly Literal<U>[]>,
    options?: calls.BatchOptions & calls.ResultOptions<T, T[], readonly Literal<Fallback>[]>,
  ): RDD<U | Fallback> {
    return rddOf(calls.calling(this.#plan, 'mapBatches', fn, options));
  }

  /** Makes each partition one array. */
  glom(): RDD<T[]> {
    return rddOf(narrow.derive(this.#plan, { kind: 'glom' }));
  }

  // Whole sets

  /** The partitions of this RDD, then those of `other`. Repeats stay. */
  union<U = T>(other: RDD<U>): RDD<T | U> {
    return rddOf(narrow.derive(this.#plan, { kind: 'union' }, planOf(other)));
  }

  /** Each record once, comparing by value. */
  distinct(n?: number): RDD<T> {
    return rddOf(wide.distinct(this.#plan, n));
  }

  /** The records that are in both RDDs, once each. */
  intersection(other: RDD<T>, n?: number): RDD<T> {
    return rddOf(wide.intersection(this.#plan, planOf(other), n));
  }

  /** The records that are not in `other`. Repeats stay. */
  subtract(other: RDD<T>, n?: number): RDD<T> {
    return rddOf(wide.subtract(this.#plan, planOf(other), n));
  }

  /** Every pair of a record from this RDD and one from `other`. */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return rddOf(narrow.derive(this.#plan, { kind: 'cartesian' }, planOf(other)));
  }

  /** Pairs records by position. Both RDDs need the same partitions, with the same number of records in each. */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    return rddOf(narrow.derive(this.#plan, { kind: 'zip' }, planOf(other)));
  }

  /** Pairs each record with its position. The partitions are counted first, in a pass of their own. */
  zipWithIndex(): RDD<[T, number]> {
    return rddOf(narrow.derive(this.#plan, { kind: 'zipWithIndex' }));
  }

  /** Joins neighbouring partitions until there are at most `n`, without a shuffle. */
  coalesce(n: number): RDD<T> {
    return rddOf(narrow.coalesce(this.#plan, n));
  }

  /** Deals the records evenly into `n` partitions. */
  repartition(n: number): RDD<T> {
    return rddOf(wide.shuffled('repartition', [this.#plan], n));
  }

  /** Groups the records by the key that `fn` returns. */
  groupBy<K>(fn: (record: T) => Literal<K>, n?: number): RDD<[K, T[]]> {
    return rddOf(wide.groupBy(this.#plan, fn, n));
  }

  /** Sorts by the key that `fn` returns. Records with equal keys keep their order. */
  sortBy(fn: (record: T) => Comparable, ascending = true, n?: number): RDD<T> {
    return rddOf(wide.sortBy(this.#plan, fn, ascending, n));
  }

  // Pairs

  /** The key of each pair. */
  keys<K>(this: RDD<Pair<K, unknown>>): RDD<K> {
    return rddOf(narrow.derive(this.#plan, { kind: 'keys' }));
  }

  /** The value of each pair. */
  values<V>(this: RDD<Pair<unknown, V>>): RDD<V> {
    return rddOf(narrow.derive(this.#plan, { kind: 'values' }));
  }

  /** Replaces each value. The partitioning is kept. */
  mapValues<K, V, U>(this: RDD<Pair<K, V>>, fn: (value: V) => Literal<U>): RDD<[K, U]> {
    return rddOf(narrow.applying(this.#plan, 'mapValues', fn));
  }

  /** Replaces each pair with one for each item that `fn` returns for its value. The partitioning is kept. */
  flatMapValues<K, V, U>(this: RDD<Pair<K, V>>, fn: (value: V) => Iterable<Literal<U>>): RDD<[K, U]> {
    return rddOf(narrow.applying(this.#plan, 'flatMapValues', fn));
  }

  /** Places pairs by the hash of their key. RDDs that are placed alike join without a shuffle. */
  partitionBy<K, V>(this: RDD<Pair<K, V>>, n?: number): RDD<[K, V]> {
    return rddOf(wide.shuffled('partitionBy', [this.#plan], n));
  }

  /** Merges the values of each key. `fn` may change and return its first argument. */
  reduceByKey<K, V>(this: RDD<Pair<K, V>>, fn: (a: V, b: V) => NoInfer<V>, n?: number): RDD<[K, V]> {
    return rddOf(wide.reduceByKey(this.#plan, fn, n));
  }

  /** Like `reduceByKey`, starting from a copy of `zero` for each key in each partition. */
  foldByKey<K, V>(this: RDD<Pair<K, V>>, zero: NoInfer<V>, fn: (a: V, b: V) => NoInfer<V>, n?: number): RDD<[K, V]> {
    return rddOf(wide.aggregateByKey(this.#plan, 'foldByKey', zero, [fn, fn], n));
  }

  /** Like `foldByKey`, for a result of another type than the values. */
  aggregateByKey<K, V, U>(
    this: RDD<Pair<K, V>>,
    zero: Literal<U>,
    add: (total: U, value: V) => Literal<U>,
    merge: (a: U, b: U) => Literal<U>,
    n?: number,
  ): RDD<[K, U]> {
    return rddOf(wide.aggregateByKey(this.#plan, 'aggregateByKey', zero, [add, merge], n));
  }

  /** Like `aggregateByKey`, starting from what `create` makes of a key's first value. */
  combineByKey<K, V, C>(
    this: RDD<Pair<K, V>>,
    create: (value: V) => Literal<C>,
    add: (total: C, value: V) => Literal<C>,
    merge: (a: C, b: C) => Literal<C>,
    n?: number,
  ): RDD<[K, C]> {
    return rddOf(wide.combineByKey(this.#plan, [create, add, merge], n));
  }

  /** All the values of each key. One key's values have to fit in memory. */
  groupByKey<K, V>(this: RDD<Pair<K, V>>, n?: number): RDD<[K, V[]]> {
    return rddOf(wide.shuffled('groupByKey', [this.#plan], n));
  }

  /** For each key of either RDD, its values in both. */
  cogroup<K, V, W>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, W>>, n?: number): RDD<[K, [V[], W[]]]> {
    return rddOf(wide.shuffled('cogroup', [this.#plan, planOf(other)], n));
  }

  /** Every combination of a value from each RDD under the same key. */
  join<K, V, W>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, W>>, n?: number): RDD<[K, [V, W]]> {
    return rddOf(wide.join('join', this.#plan, planOf(other), n));
  }

  /** Like `join`, keeping the keys that only this RDD has. */
  leftOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: number,
  ): RDD<[K, [V, W | undefined]]> {
    return rddOf(wide.join('leftOuterJoin', this.#plan, planOf(other), n));
  }

  /** Like `join`, keeping the keys that only `other` has. */
  rightOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: number,
  ): RDD<[K, [V | undefined, W]]> {
    return rddOf(wide.join('rightOuterJoin', this.#plan, planOf(other), n));
  }

  /** Like `join`, keeping the keys that either has. */
  fullOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: number,
  ): RDD<[K, [V | undefined, W | undefined]]> {
    return rddOf(wide.join('fullOuterJoin', this.#plan, planOf(other), n));
  }

  /** The pairs whose key is not in `other`. */
  subtractByKey<K, V>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, unknown>>, n?: number): RDD<[K, V]> {
    return rddOf(wide.join('subtractByKey', this.#plan, planOf(other), n));
  }

  /** Sorts by key. Pairs with equal keys keep their order. */
  sortByKey<K extends Comparable, V>(this: RDD<Pair<K, V>>, ascending = true, n?: number): RDD<[K, V]> {
    return rddOf(wide.sortByKey(this.#plan, ascending, n));
  }

  // Actions

  /** All the records, in order. */
  collect(options?: ActionOptions): Promise<T[]> {
    return collecting.collect(this.#plan, options);
  }

  /** Streams the records in order, holding only a few partitions at a time. */
  [Symbol.asyncIterator](): AsyncIterator<T, void> {
    return collecting.stream(this.#plan, new Call(this.#plan.engine, 'for await'));
  }

  /** The number of records. */
  count(options?: ActionOptions): Promise<number> {
    return folding.count(this.#plan, options);
  }

  /** The first record. Rejects if there is none. */
  first(options?: ActionOptions): Promise<T> {
    return collecting.first(this.#plan, options);
  }

  /** The first `count` records, from as few partitions as it can. */
  take(count: number, options?: ActionOptions): Promise<T[]> {
    return collecting.take(this.#plan, count, options);
  }

  /** `count` records at random, or all of them if there are fewer and they are not replaced. */
  takeSample(
    withReplacement: boolean,
    count: number,
    seed?: number | ActionOptions,
    options?: ActionOptions,
  ): Promise<T[]> {
    return collecting.takeSample(this.#plan, withReplacement, count, seed, options);
  }

  /** The `count` least records, by `key` or else by themselves, the least first. */
  takeOrdered(count: number, key?: ((record: T) => Comparable) | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return collecting.extremes(this.#plan, 'takeOrdered', count, key, options);
  }

  /** The `count` greatest records, by `key` or else by themselves, the greatest first. */
  top(count: number, key?: ((record: T) => Comparable) | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return collecting.extremes(this.#plan, 'top', count, key, options);
  }

  /** The least record, by `key` or else by itself. Rejects if there is none. */
  async min(key?: ((record: T) => Comparable) | ActionOptions, options?: ActionOptions): Promise<T> {
    return (await collecting.extremes<T>(this.#plan, 'min', 1, key, options))[0];
  }

  /** The greatest record, by `key` or else by itself. Rejects if there is none. */
  async max(key?: ((record: T) => Comparable) | ActionOptions, options?: ActionOptions): Promise<T> {
    return (await collecting.extremes<T>(this.#plan, 'max', 1, key, options))[0];
  }

  /** Whether there is no record. */
  isEmpty(options?: ActionOptions): Promise<boolean> {
    return collecting.isEmpty(this.#plan, options);
  }

  /** Merges the records into one. `fn` may change and return its first argument. Rejects if there is none. */
  reduce(fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return folding.reduce(this.#plan, fn, options);
  }

  /** Like `reduce`, starting from a copy of `zero` in each partition, and once more to merge them. */
  fold(zero: T, fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return folding.aggregate(this.#plan, 'fold', zero, fn, fn, options);
  }

  /** Like `fold`, for a result of another type than the records. */
  aggregate<U>(
    zero: Literal<U>,
    add: (total: U, record: T) => Literal<U>,
    merge: (a: U, b: U) => Literal<U>,
    options?: ActionOptions,
  ): Promise<U> {
    return folding.aggregate(this.#plan, 'aggregate', zero as U, add, merge as (a: U, b: U) => U, options);
  }

  /** The sum of the numbers, which is zero if there are none. */
  sum(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return folding.sum(this.#plan, options);
  }

  /** The mean of the numbers. Rejects if there are none. */
  async mean(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await folding.stats(this.#plan, 'mean', options)).mean;
  }

  /** Count, sum, mean, extremes and spread, in one pass. */
  stats(this: RDD<number>, options?: ActionOptions): Promise<folding.Stats> {
    return folding.stats(this.#plan, 'stats', options);
  }

  /** Calls `fn` for each record, in the executors and at least once. A promise is waited for. */
  foreach(fn: (record: T) => unknown, options?: ActionOptions): Promise<void> {
    return folding.visit(this.#plan, 'foreach', fn, options);
  }

  /** Calls `fn` for each partition, in the executors and at least once. A promise is waited for. */
  foreachPartition(fn: (records: AsyncIterable<T>) => unknown, options?: ActionOptions): Promise<void> {
    return folding.visit(this.#plan, 'foreachPartition', fn, options);
  }

  /** The values of one key. */
  lookup<K, V>(this: RDD<Pair<K, V>>, key: NoInfer<K>, options?: ActionOptions): Promise<V[]> {
    return collecting.lookup(this.#plan, key, options);
  }

  /** How many pairs each key has, in a `Map` that looks keys up by value. */
  countByKey<K>(this: RDD<Pair<K, unknown>>, options?: ActionOptions): Promise<Map<K, number>> {
    return folding.countBy(this.#plan, 'countByKey', options);
  }

  /** How often each record occurs, in a `Map` that looks keys up by value. */
  countByValue(options?: ActionOptions): Promise<Map<T, number>> {
    return folding.countBy(this.#plan, 'countByValue', options);
  }

  /** The last value of each key, in a `Map` that looks keys up by value. */
  collectAsMap<K, V>(this: RDD<Pair<K, V>>, options?: ActionOptions): Promise<Map<K, V>> {
    return collecting.collectAsMap(this.#plan, options);
  }

  // Saving

  /** Writes a folder with a file for each partition, in any format. The folder appears only once the job has succeeded. */
  save<U>(
    this: RDD<U>,
    folder: string | URL,
    format: FileFormat<unknown, NoInfer<U>>,
    options?: SaveOptions,
  ): Promise<void>;
  /** With `partitionBy`, the format gets the records without those fields. */
  save(
    this: RDD<T & object>,
    folder: string | URL,
    format: FileFormat<unknown, never>,
    options: PartitionedSaveOptions,
  ): Promise<void>;
  save(folder: string | URL, format: FileFormat<unknown, never>, options?: SaveOptions): Promise<void> {
    return save(this.#plan, folder, format, options);
  }

  /** Writes a folder with a file for each partition and a line for each record. */
  saveAsTextFile(
    this: RDD<string | number | bigint | boolean>,
    folder: string | URL,
    options?: SaveOptions,
  ): Promise<void>;
  /** With `partitionBy`, each record has one more field, which is its line. */
  saveAsTextFile(this: RDD<T & object>, folder: string | URL, options: PartitionedSaveOptions): Promise<void>;
  saveAsTextFile(folder: string | URL, options?: SaveOptions): Promise<void> {
    return saveAs(this.#plan, 'saveAsTextFile', folder, options);
  }

  /** Like `saveAsTextFile`, with each record as JSON. */
  saveAsJsonLines(folder: string | URL, options?: SaveOptions): Promise<void> {
    return saveAs(this.#plan, 'saveAsJsonLines', folder, options);
  }

  /** Like `saveAsTextFile`, with each object or array as a row. */
  saveAsCsvFile(folder: string | URL, options?: CsvSaveOptions): Promise<void> {
    return saveAs(this.#plan, 'saveAsCsvFile', folder, options);
  }

  // Persistence

  /** Persists at `MEMORY_ONLY`. */
  cache(): this {
    return this.persist();
  }

  /** Has later actions keep the partitions that they compute. Options name an `OFF_HEAP` cache for other applications. */
  persist(
    level: StorageLevel | StorageLevelName = StorageLevel.MEMORY_ONLY,
    options?: persistence.NamedCacheOptions,
  ): this {
    persistence.persist(this.#plan, level, options);
    return this;
  }

  /** Resets the level at once, and frees every copy: in the background, unless `blocking`. Never rejects. */
  async unpersist(blocking = true): Promise<void> {
    await persistence.unpersist(this.#plan, blocking);
  }

  /** Moves the stored partitions to another level without recomputing them. */
  migrate(level: StorageLevel | StorageLevelName, options?: ActionOptions): Promise<void> {
    return persistence.migrate(this.#plan, level, options);
  }

  /** `StorageLevel.NONE` unless it is persisted. */
  getStorageLevel(): StorageLevel {
    return this.#stored.levelOf(this.#plan.node);
  }

  /** Has the next action write this RDD to the checkpoint location, in the same pass, and cut its lineage. */
  checkpoint(options?: persistence.CheckpointOptions): this {
    persistence.checkpoint(this.#plan, options);
    return this;
  }

  /** Like `checkpoint`, onto the executors' own storage. It is quicker, but does not survive the loss of one. */
  localCheckpoint(): this {
    persistence.localCheckpoint(this.#plan);
    return this;
  }

  /**
   * What a run would reuse of each named checkpoint and cache in the lineage, parents first, and why not the rest.
   * It lists and digests the input, but computes and stores nothing.
   */
  explainReuse(options?: ActionOptions): Promise<ReuseReport[]> {
    return persistence.explainReuse(this.#plan, options);
  }

  /** Whether a checkpoint has been committed. */
  isCheckpointed(): boolean {
    return this.#stored.checkpointOf(this.#plan.node) === 'committed';
  }

  /** The committed checkpoint's location, for `sc.checkpointFile`. */
  getCheckpointFile(): string | undefined {
    return this.#stored.locationOf(this.#plan.node);
  }

  // About

  /** Unique within its context. */
  get id(): number {
    return this.#plan.node.id;
  }

  /** What `setName` gave it. */
  get name(): string | undefined {
    return this.#plan.node.name;
  }

  /** Names it in messages, in the lineage and in the UI. */
  setName(name: string): this {
    this.#plan.node.name = checkText('The name of an RDD', name);
    return this;
  }

  /** Lists the input files if it has to, but computes nothing. */
  async getNumPartitions(): Promise<number> {
    await this.#plan.engine.scheduler.resolve(this.#plan.node);
    return this.#plan.node.partitions;
  }

  /** The RDDs that it is made from. */
  get dependencies(): Dependency[] {
    const { engine, node } = this.#plan;
    const shuffled = expectedShuffles(node);
    return node.parents.map((parent, index) => ({ rdd: rddOf({ engine, node: parent }), shuffle: shuffled[index] }));
  }

  /** The lineage, in Spark's layout, with the fields that are read of each cache, checkpoint and file. */
  toDebugString(): string {
    return debugString(this.#plan.node, this.#stored);
  }

  /** One line: its kind, its id, where it was made and how it is stored. */
  toString(): string {
    return summaryOf(this.#plan.node, this.#stored);
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString();
  }

  /** @internal */
  get [DRIVER_ONLY](): [string, string] {
    return [
      'an RDD',
      'RDDs cannot be used inside a function. Use join(), or collect() it and share that with sc.broadcast().',
    ];
  }

  get #stored(): StoredRdds {
    return this.#plan.engine.persistence.stored;
  }
}
