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

/** One of the RDDs that another RDD is made from. */
export interface Dependency {
  /** The parent RDD. */
  rdd: RDD<unknown>;
  /** Whether the parent's records are shuffled on the way, which moves them between partitions. */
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
 * A dataset of records of type `T`. It is divided into partitions, which executors (worker threads) compute in
 * parallel. You get one from a context, for example from `sc.parallelize` or `sc.textFile`.
 *
 * A **transformation**, such as `map`, returns a new RDD and computes nothing yet. An **action**, such as `count`, runs
 * a job and resolves to its result. Each action repeats the steps since the last shuffle, or since the input, unless
 * you `cache` or `checkpoint` the RDD.
 *
 * A function that you pass is copied at once, together with the variables that it uses, and runs later in the
 * executors. It should give the same result each time, and should not change the records that it is given.
 *
 * A **shuffle** moves records between partitions, which costs more than other steps. A method that shuffles says so,
 * and takes `n`, the number of partitions of its result. By default, that is the number of partitions of its largest
 * input, up to 200. If an input is already partitioned by key, the default is that input's number.
 *
 * The methods for **pairs** need records of the form `[key, value]`. Keys are compared by value, so they may be arrays
 * or objects. After a shuffle by key, the keys are in no useful order, but that order is the same in every run.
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

  /**
   * Replaces each record with what `fn` returns for it. For a function that returns a promise, use `mapAsync`.
   *
   * @example
   * const doubled = sc.parallelize([1, 2, 3]).map((n) => n * 2);
   * console.log(await doubled.collect()); // → [ 2, 4, 6 ]
   */
  map<U>(fn: (record: T) => Literal<U>): RDD<U> {
    return rddOf(narrow.applying(this.#plan, 'map', fn));
  }

  /**
   * Keeps only the records for which `keep` returns a truthy value.
   *
   * @example
   * const even = sc.parallelize([1, 2, 3, 4]).filter((n) => n % 2 === 0);
   * console.log(await even.collect()); // → [ 2, 4 ]
   */
  filter<U extends T>(keep: (record: T) => record is U): RDD<U>;
  filter(keep: (record: T) => unknown): RDD<T>;
  filter(keep: (record: T) => unknown): RDD<T> {
    return rddOf(narrow.applying(this.#plan, 'filter', keep));
  }

  /**
   * Replaces each record with any number of records. `fn` returns them as an array or another iterable.
   *
   * @example
   * const words = sc.parallelize(['to be', 'or not']).flatMap((line) => line.split(' '));
   * console.log(await words.collect()); // → [ 'to', 'be', 'or', 'not' ]
   */
  flatMap<U extends [unknown, unknown] | NonNullable<unknown>>(fn: (record: T) => Iterable<U>): RDD<U>;
  flatMap<U>(fn: (record: T) => Iterable<U>): RDD<U>;
  flatMap(fn: (record: T) => Iterable<unknown>): RDD<unknown> {
    return rddOf(narrow.applying(this.#plan, 'flatMap', fn));
  }

  /**
   * Replaces each record with the result of an asynchronous function, such as a call to an API. Several calls run at
   * once (8 by default), and the results keep the order of the records.
   *
   * The options set rate limits, timeouts and retries. With the option `memo`, results are stored, so that later jobs
   * and later runs do not call again for the same record.
   *
   * @example
   * const lengths = sc.parallelize(['a', 'bcd']).mapAsync(async (word) => word.length, { concurrency: 2 });
   * console.log(await lengths.collect()); // → [ 1, 3 ]
   */
  mapAsync<U, Fallback = U>(
    fn: (record: T) => Literal<U> | PromiseLike<Literal<U>>,
    options?: calls.CallOptions & calls.ResultOptions<T, T, Literal<Fallback>>,
  ): RDD<U | Fallback> {
    return rddOf(calls.calling(this.#plan, 'mapAsync', fn, options));
  }

  /**
   * Turns each record into the pair `[key, record]`, where the key is what `fn` returns for the record.
   *
   * @example
   * const byLength = sc.parallelize(['fig', 'plum']).keyBy((word) => word.length);
   * console.log(await byLength.collect()); // → [ [ 3, 'fig' ], [ 4, 'plum' ] ]
   */
  keyBy<K>(fn: (record: T) => Literal<K>): RDD<[K, T]> {
    return rddOf(narrow.applying(this.#plan, 'keyBy', fn));
  }

  /**
   * Keeps a random sample of the records. If `withReplacement` is false, each record is kept with the probability
   * `fraction`, from 0 to 1. If it is true, a record can appear several times, and does so `fraction` times on average.
   *
   * The size of the sample is not exact; for an exact size, use `takeSample`. The same `seed` picks the same records
   * from the same partitions. By default the seed is random.
   *
   * @example
   * const size = await sc.range(0, 1000, 1, 4).sample(false, 0.1, 42).count();
   * console.log(size > 50 && size < 150); // → true
   */
  sample(withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    return rddOf(narrow.sample(this.#plan, withReplacement, fraction, seed));
  }

  /**
   * Splits the records at random into one RDD for each weight. Each record goes to exactly one of them, with a chance
   * that is proportional to its weight. The same `seed` gives the same split of the same partitions. By default the
   * seed is random.
   *
   * @example
   * const [training, test] = sc.range(100).randomSplit([0.8, 0.2], 42);
   * console.log((await training.count()) + (await test.count())); // → 100
   */
  randomSplit(weights: readonly number[], seed?: number): RDD<T>[] {
    return narrow.randomSplit(this.#plan, weights, seed).map(rddOf<T>);
  }

  // Per partition

  /**
   * Calls `fn` once for each partition, and replaces the partition with the records that `fn` returns or yields. `fn`
   * gets the partition's records as an async iterable. Use it for work that should be done once for many records, such
   * as opening a connection.
   *
   * @example
   * const loud = sc.parallelize(['a', 'b', 'c'], 2).mapPartitions(async function* (letters) {
   *   for await (const letter of letters) yield letter.toUpperCase();
   * });
   * console.log(await loud.collect()); // → [ 'A', 'B', 'C' ]
   */
  mapPartitions<U>(fn: (records: AsyncIterable<T>) => Records<Literal<U>>): RDD<U> {
    return rddOf(narrow.applying(this.#plan, 'mapPartitions', fn));
  }

  /**
   * Calls `fn` once for each partition, with the partition's index (from 0) and its records. The partition is replaced
   * with the records that `fn` returns or yields.
   *
   * @example
   * const tagged = sc.parallelize(['a', 'b', 'c', 'd'], 2).mapPartitionsWithIndex(async function* (index, letters) {
   *   for await (const letter of letters) yield letter + index;
   * });
   * console.log(await tagged.collect()); // → [ 'a0', 'b0', 'c1', 'd1' ]
   */
  mapPartitionsWithIndex<U>(fn: (index: number, records: AsyncIterable<T>) => Records<Literal<U>>): RDD<U> {
    return rddOf(narrow.applying(this.#plan, 'mapPartitionsWithIndex', fn));
  }

  /**
   * Calls `fn` with arrays of records, and replaces each array with the records that `fn` returns. Use it for an API
   * that takes many items in one request. A batch holds up to 100 records by default, all from one partition.
   *
   * Several calls run at once (8 by default), and the results keep their order. With the option `memo`, `fn` gets only
   * the records that have no stored result, and must return one result for each, in order.
   *
   * @example
   * const sums = sc.parallelize([1, 2, 3, 4], 1).mapBatches(async ([a, b]) => [a + b], { size: 2 });
   * console.log(await sums.collect()); // → [ 3, 7 ]
   */
  mapBatches<U, Fallback = U>(
    fn: (records: T[]) => readonly Literal<U>[] | PromiseLike<readonly Literal<U>[]>,
    options?: calls.BatchOptions & calls.ResultOptions<T, T[], readonly Literal<Fallback>[]>,
  ): RDD<U | Fallback> {
    return rddOf(calls.calling(this.#plan, 'mapBatches', fn, options));
  }

  /**
   * Turns each partition into one record, which is an array of the partition's records. This is a handy way to see how
   * an RDD is partitioned.
   *
   * @example
   * console.log(await sc.parallelize([1, 2, 3, 4], 2).glom().collect()); // → [ [ 1, 2 ], [ 3, 4 ] ]
   */
  glom(): RDD<T[]> {
    return rddOf(narrow.derive(this.#plan, { kind: 'glom' }));
  }

  // Whole sets

  /**
   * Returns the records of this RDD, followed by those of `other`. Duplicates are kept. It does not shuffle.
   *
   * @example
   * const both = sc.parallelize([1, 2]).union(sc.parallelize([2, 3]));
   * console.log(await both.collect()); // → [ 1, 2, 2, 3 ]
   */
  union<U = T>(other: RDD<U>): RDD<T | U> {
    return rddOf(narrow.derive(this.#plan, { kind: 'union' }, planOf(other)));
  }

  /**
   * Removes duplicate records, comparing them by value. It shuffles into `n` partitions.
   *
   * @example
   * console.log(await sc.parallelize(['a', 'b', 'a']).distinct().count()); // → 2
   */
  distinct(n?: number): RDD<T> {
    return rddOf(wide.distinct(this.#plan, n));
  }

  /**
   * Keeps the records that are also in `other`, without duplicates. It shuffles into `n` partitions.
   *
   * @example
   * const common = sc.parallelize([1, 2, 2]).intersection(sc.parallelize([2, 3]));
   * console.log(await common.collect()); // → [ 2 ]
   */
  intersection(other: RDD<T>, n?: number): RDD<T> {
    return rddOf(wide.intersection(this.#plan, planOf(other), n));
  }

  /**
   * Keeps the records that are not in `other`, including their duplicates. It shuffles into `n` partitions.
   *
   * @example
   * const rest = sc.parallelize([1, 1, 2]).subtract(sc.parallelize([2, 3]));
   * console.log(await rest.collect()); // → [ 1, 1 ]
   */
  subtract(other: RDD<T>, n?: number): RDD<T> {
    return rddOf(wide.subtract(this.#plan, planOf(other), n));
  }

  /**
   * Pairs every record of this RDD with every record of `other`. It does not shuffle, but the numbers of records
   * multiply, and so do the numbers of partitions.
   *
   * @example
   * const squares = sc.parallelize(['a', 'b']).cartesian(sc.parallelize([1, 2]));
   * console.log(await squares.map((pair) => pair.join('')).collect()); // → [ 'a1', 'a2', 'b1', 'b2' ]
   */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return rddOf(narrow.derive(this.#plan, { kind: 'cartesian' }, planOf(other)));
  }

  /**
   * Pairs the first record of this RDD with the first of `other`, the second with the second, and so on. Both RDDs must
   * have the same number of partitions, and the same number of records in each partition. Otherwise the job fails with
   * `ZIP_MISMATCH`.
   *
   * @example
   * const pairs = sc.parallelize(['a', 'b'], 2).zip(sc.parallelize([1, 2], 2));
   * console.log(await pairs.collect()); // → [ [ 'a', 1 ], [ 'b', 2 ] ]
   */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    return rddOf(narrow.derive(this.#plan, { kind: 'zip' }, planOf(other)));
  }

  /**
   * Pairs each record with its position in the whole RDD, counting from 0. The first action makes an extra pass over
   * the records, to find the size of each partition.
   *
   * @example
   * console.log(await sc.parallelize(['a', 'b']).zipWithIndex().collect()); // → [ [ 'a', 0 ], [ 'b', 1 ] ]
   */
  zipWithIndex(): RDD<[T, number]> {
    return rddOf(narrow.derive(this.#plan, { kind: 'zipWithIndex' }));
  }

  /**
   * Merges neighbouring partitions until there are at most `n`. It does not shuffle, and the records keep their order.
   * To get more partitions, use `repartition`.
   *
   * @example
   * console.log(await sc.parallelize([1, 2, 3, 4], 4).coalesce(2).glom().collect()); // → [ [ 1, 2 ], [ 3, 4 ] ]
   */
  coalesce(n: number): RDD<T> {
    return rddOf(narrow.coalesce(this.#plan, n));
  }

  /**
   * Spreads the records evenly over `n` partitions. It shuffles, so the order of the records changes.
   *
   * @example
   * const spread = sc.parallelize([1, 2, 3, 4, 5, 6], 1).repartition(3);
   * console.log((await spread.glom().collect()).map((partition) => partition.length)); // → [ 2, 2, 2 ]
   */
  repartition(n: number): RDD<T> {
    return rddOf(wide.shuffled('repartition', [this.#plan], n));
  }

  /**
   * Groups the records by the key that `fn` returns, giving one `[key, records]` pair for each key. It shuffles into
   * `n` partitions. The records of one key have to fit in an executor's memory.
   *
   * @example
   * const byLength = sc.parallelize(['fig', 'plum', 'pear']).groupBy((word) => word.length);
   * console.log(await byLength.sortByKey().collect()); // → [ [ 3, [ 'fig' ] ], [ 4, [ 'plum', 'pear' ] ] ]
   */
  groupBy<K>(fn: (record: T) => Literal<K>, n?: number): RDD<[K, T[]]> {
    return rddOf(wide.groupBy(this.#plan, fn, n));
  }

  /**
   * Sorts the records by the key that `fn` returns. The smallest key comes first, unless `ascending` is false. Records
   * with equal keys keep their order. It shuffles into `n` partitions.
   *
   * @example
   * const byLength = sc.parallelize(['plum', 'banana', 'fig']).sortBy((word) => word.length);
   * console.log(await byLength.collect()); // → [ 'fig', 'plum', 'banana' ]
   */
  sortBy(fn: (record: T) => Comparable, ascending = true, n?: number): RDD<T> {
    return rddOf(wide.sortBy(this.#plan, fn, ascending, n));
  }

  // Pairs

  /**
   * Replaces each pair with its key. Duplicates are kept.
   *
   * @example
   * console.log(await sc.parallelize([['a', 1], ['b', 2]]).keys().collect()); // → [ 'a', 'b' ]
   */
  keys<K>(this: RDD<Pair<K, unknown>>): RDD<K> {
    return rddOf(narrow.derive(this.#plan, { kind: 'keys' }));
  }

  /**
   * Replaces each pair with its value.
   *
   * @example
   * console.log(await sc.parallelize([['a', 1], ['b', 2]]).values().collect()); // → [ 1, 2 ]
   */
  values<V>(this: RDD<Pair<unknown, V>>): RDD<V> {
    return rddOf(narrow.derive(this.#plan, { kind: 'values' }));
  }

  /**
   * Replaces the value of each pair with what `fn` returns for it. The keys do not change, so an RDD that is
   * partitioned by key stays that way, which can save a later shuffle.
   *
   * @example
   * const scaled = sc.parallelize([['a', 1], ['b', 2]]).mapValues((n) => n * 10);
   * console.log(await scaled.collect()); // → [ [ 'a', 10 ], [ 'b', 20 ] ]
   */
  mapValues<K, V, U>(this: RDD<Pair<K, V>>, fn: (value: V) => Literal<U>): RDD<[K, U]> {
    return rddOf(narrow.applying(this.#plan, 'mapValues', fn));
  }

  /**
   * Calls `fn` with the value of each pair, and makes a pair with the same key for each item that `fn` returns. An RDD
   * that is partitioned by key stays that way.
   *
   * @example
   * const tags = sc.parallelize([['a', 'x y']]).flatMapValues((text) => text.split(' '));
   * console.log(await tags.collect()); // → [ [ 'a', 'x' ], [ 'a', 'y' ] ]
   */
  flatMapValues<K, V, U>(this: RDD<Pair<K, V>>, fn: (value: V) => Iterable<Literal<U>>): RDD<[K, U]> {
    return rddOf(narrow.applying(this.#plan, 'flatMapValues', fn));
  }

  /**
   * Shuffles the pairs into `n` partitions by the hash of their keys, so that equal keys are in the same partition. The
   * result is "partitioned by key", as are the results of `reduceByKey`, `groupByKey`, the joins and the like.
   *
   * Those methods do not shuffle an input that is already partitioned by key into the right number of partitions. So
   * partition and cache an RDD that you join many times.
   *
   * @example
   * const pairs = sc.parallelize([['a', 1], ['a', 2]]).partitionBy(4);
   * console.log((await pairs.glom().collect()).filter((part) => part.length > 0).length); // → 1
   */
  partitionBy<K, V>(this: RDD<Pair<K, V>>, n?: number): RDD<[K, V]> {
    return rddOf(wide.shuffled('partitionBy', [this.#plan], n));
  }

  /**
   * Merges the values of each key into one, by calling `fn` with two values at a time. It shuffles into `n` partitions.
   * Values are merged within each partition first, so it moves less data than `groupByKey`.
   *
   * `fn` must be associative, as addition is. It may change and return its first argument.
   *
   * @example
   * const totals = sc.parallelize([['a', 1], ['b', 2], ['a', 3]]).reduceByKey((a, b) => a + b);
   * console.log(await totals.sortByKey().collect()); // → [ [ 'a', 4 ], [ 'b', 2 ] ]
   */
  reduceByKey<K, V>(this: RDD<Pair<K, V>>, fn: (a: V, b: V) => NoInfer<V>, n?: number): RDD<[K, V]> {
    return rddOf(wide.reduceByKey(this.#plan, fn, n));
  }

  /**
   * Merges the values of each key with `fn`, starting from `zero`. It shuffles into `n` partitions. Each key starts
   * from its own copy of `zero` in each partition, so `zero` should be neutral, such as 0 for a sum.
   *
   * @example
   * const totals = sc.parallelize([['a', 1], ['b', 2], ['a', 3]]).foldByKey(0, (a, b) => a + b);
   * console.log(await totals.sortByKey().collect()); // → [ [ 'a', 4 ], [ 'b', 2 ] ]
   */
  foldByKey<K, V>(this: RDD<Pair<K, V>>, zero: NoInfer<V>, fn: (a: V, b: V) => NoInfer<V>, n?: number): RDD<[K, V]> {
    return rddOf(wide.aggregateByKey(this.#plan, 'foldByKey', zero, [fn, fn], n));
  }

  /**
   * Builds a total for each key, which may have a different type from the values. In each partition, a key's total
   * starts as a copy of `zero`, and `add` adds each value to it. Then `merge` combines the totals from different
   * partitions. It shuffles into `n` partitions.
   *
   * @example
   * const words = sc.parallelize([['a', 'fig'], ['a', 'plum']]);
   * const letters = words.aggregateByKey(0, (total, word) => total + word.length, (a, b) => a + b);
   * console.log(await letters.collect()); // → [ [ 'a', 7 ] ]
   */
  aggregateByKey<K, V, U>(
    this: RDD<Pair<K, V>>,
    zero: Literal<U>,
    add: (total: U, value: V) => Literal<U>,
    merge: (a: U, b: U) => Literal<U>,
    n?: number,
  ): RDD<[K, U]> {
    return rddOf(wide.aggregateByKey(this.#plan, 'aggregateByKey', zero, [add, merge], n));
  }

  /**
   * Builds a total for each key without a starting value. In each partition, `create` makes a total from a key's first
   * value, and `add` adds each further value to it. Then `merge` combines the totals from different partitions. It
   * shuffles into `n` partitions.
   *
   * @example
   * const pairs = sc.parallelize([['a', 1], ['a', 2]]);
   * const lists = pairs.combineByKey((n) => `${n}`, (list, n) => `${list},${n}`, (a, b) => `${a},${b}`);
   * console.log(await lists.collect()); // → [ [ 'a', '1,2' ] ]
   */
  combineByKey<K, V, C>(
    this: RDD<Pair<K, V>>,
    create: (value: V) => Literal<C>,
    add: (total: C, value: V) => Literal<C>,
    merge: (a: C, b: C) => Literal<C>,
    n?: number,
  ): RDD<[K, C]> {
    return rddOf(wide.combineByKey(this.#plan, [create, add, merge], n));
  }

  /**
   * Gathers the values of each key into an array. It shuffles into `n` partitions. The values of one key have to fit in
   * an executor's memory, so prefer `reduceByKey` if you only need a total.
   *
   * @example
   * const groups = sc.parallelize([['a', 1], ['b', 2], ['a', 3]]).groupByKey();
   * console.log(await groups.sortByKey().collect()); // → [ [ 'a', [ 1, 3 ] ], [ 'b', [ 2 ] ] ]
   */
  groupByKey<K, V>(this: RDD<Pair<K, V>>, n?: number): RDD<[K, V[]]> {
    return rddOf(wide.shuffled('groupByKey', [this.#plan], n));
  }

  /**
   * Groups two RDDs by key together. Each key that is in either RDD gets two arrays: its values in this RDD, and its
   * values in `other`. One of them may be empty. It shuffles into `n` partitions.
   *
   * @example
   * const groups = sc.parallelize([['a', 1], ['a', 2]]).cogroup(sc.parallelize([['a', 'x']]));
   * console.log(await groups.values().first()); // → [ [ 1, 2 ], [ 'x' ] ]
   */
  cogroup<K, V, W>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, W>>, n?: number): RDD<[K, [V[], W[]]]> {
    return rddOf(wide.shuffled('cogroup', [this.#plan, planOf(other)], n));
  }

  /**
   * Matches the pairs of two RDDs by key, giving `[key, [value, otherValue]]` for every match. A key that is in only
   * one of them is dropped. It shuffles into `n` partitions. The values of one key have to fit in an executor's memory.
   *
   * @example
   * const joined = sc.parallelize([['a', 1], ['b', 2]]).join(sc.parallelize([['a', 'x'], ['c', 'y']]));
   * console.log(await joined.collect()); // → [ [ 'a', [ 1, 'x' ] ] ]
   */
  join<K, V, W>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, W>>, n?: number): RDD<[K, [V, W]]> {
    return rddOf(wide.join('join', this.#plan, planOf(other), n));
  }

  /**
   * Matches the pairs of two RDDs by key, and keeps every pair of this RDD. Where `other` lacks the key, its value is
   * `undefined`. It shuffles into `n` partitions.
   *
   * @example
   * const joined = sc.parallelize([['a', 1], ['b', 2]]).leftOuterJoin(sc.parallelize([['a', 'x']]));
   * console.log(await joined.sortByKey().collect()); // → [ [ 'a', [ 1, 'x' ] ], [ 'b', [ 2, undefined ] ] ]
   */
  leftOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: number,
  ): RDD<[K, [V, W | undefined]]> {
    return rddOf(wide.join('leftOuterJoin', this.#plan, planOf(other), n));
  }

  /**
   * Matches the pairs of two RDDs by key, and keeps every pair of `other`. Where this RDD lacks the key, its value is
   * `undefined`. It shuffles into `n` partitions.
   *
   * @example
   * const joined = sc.parallelize([['a', 1]]).rightOuterJoin(sc.parallelize([['a', 'x'], ['c', 'y']]));
   * console.log(await joined.sortByKey().collect()); // → [ [ 'a', [ 1, 'x' ] ], [ 'c', [ undefined, 'y' ] ] ]
   */
  rightOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: number,
  ): RDD<[K, [V | undefined, W]]> {
    return rddOf(wide.join('rightOuterJoin', this.#plan, planOf(other), n));
  }

  /**
   * Matches the pairs of two RDDs by key, and keeps every pair of both. Where one RDD lacks the key, its value is
   * `undefined`. It shuffles into `n` partitions.
   *
   * @example
   * const joined = sc.parallelize([['a', 1]]).fullOuterJoin(sc.parallelize([['c', 'y']]));
   * console.log(await joined.sortByKey().collect()); // → [ [ 'a', [ 1, undefined ] ], [ 'c', [ undefined, 'y' ] ] ]
   */
  fullOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: number,
  ): RDD<[K, [V | undefined, W | undefined]]> {
    return rddOf(wide.join('fullOuterJoin', this.#plan, planOf(other), n));
  }

  /**
   * Keeps the pairs whose key is not in `other`. It shuffles into `n` partitions.
   *
   * @example
   * const rest = sc.parallelize([['a', 1], ['b', 2]]).subtractByKey(sc.parallelize([['a', 'x']]));
   * console.log(await rest.collect()); // → [ [ 'b', 2 ] ]
   */
  subtractByKey<K, V>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, unknown>>, n?: number): RDD<[K, V]> {
    return rddOf(wide.join('subtractByKey', this.#plan, planOf(other), n));
  }

  /**
   * Sorts the pairs by key. The smallest key comes first, unless `ascending` is false. Pairs with equal keys keep their
   * order. It shuffles into `n` partitions.
   *
   * @example
   * console.log(await sc.parallelize([['b', 1], ['a', 2]]).sortByKey().collect()); // → [ [ 'a', 2 ], [ 'b', 1 ] ]
   */
  sortByKey<K extends Comparable, V>(this: RDD<Pair<K, V>>, ascending = true, n?: number): RDD<[K, V]> {
    return rddOf(wide.sortByKey(this.#plan, ascending, n));
  }

  // Actions

  /**
   * Runs a job and resolves to an array of all the records, in order. They have to fit in your program's memory. For a
   * large RDD, loop over it with `for await`, or save it.
   *
   * @example
   * console.log(await sc.range(3).collect()); // → [ 0, 1, 2 ]
   */
  collect(options?: ActionOptions): Promise<T[]> {
    return collecting.collect(this.#plan, options);
  }

  /**
   * Lets you loop over the records in order with `for await`. The loop runs a job, which holds only a few partitions in
   * memory at a time. Leaving the loop early cancels the job.
   *
   * @example
   * let text = '';
   * for await (const letter of sc.parallelize(['a', 'b', 'c'])) text += letter;
   * console.log(text); // → abc
   */
  [Symbol.asyncIterator](): AsyncIterator<T, void> {
    return collecting.stream(this.#plan, new Call(this.#plan.engine, 'for await'));
  }

  /**
   * Runs a job and resolves to the number of records.
   *
   * @example
   * console.log(await sc.parallelize(['a', 'b', 'c']).count()); // → 3
   */
  count(options?: ActionOptions): Promise<number> {
    return folding.count(this.#plan, options);
  }

  /**
   * Runs a job and resolves to the first record. It rejects with `EMPTY_RDD` if there are no records.
   *
   * @example
   * console.log(await sc.parallelize(['a', 'b', 'c']).first()); // → a
   */
  first(options?: ActionOptions): Promise<T> {
    return collecting.first(this.#plan, options);
  }

  /**
   * Runs a job and resolves to the first `count` records, or to all of them if there are fewer. It starts with one
   * partition, and computes more only if it needs them.
   *
   * @example
   * console.log(await sc.range(1000).take(3)); // → [ 0, 1, 2 ]
   */
  take(count: number, options?: ActionOptions): Promise<T[]> {
    return collecting.take(this.#plan, count, options);
  }

  /**
   * Runs a job and resolves to `count` records, picked at random. If `withReplacement` is true, a record can be picked
   * more than once. If it is false and there are fewer than `count` records, you get all of them.
   *
   * The same `seed` picks the same records from the same partitions. By default the seed is random.
   *
   * @example
   * const picked = await sc.range(1000).takeSample(false, 5);
   * console.log(picked.length); // → 5
   */
  takeSample(
    withReplacement: boolean,
    count: number,
    seed?: number | ActionOptions,
    options?: ActionOptions,
  ): Promise<T[]> {
    return collecting.takeSample(this.#plan, withReplacement, count, seed, options);
  }

  /**
   * Runs a job and resolves to the `count` smallest records, smallest first. It compares what `key` returns for each
   * record, or the records themselves if there is no `key`.
   *
   * @example
   * console.log(await sc.parallelize([5, 1, 4, 2]).takeOrdered(2)); // → [ 1, 2 ]
   */
  takeOrdered(count: number, key?: ((record: T) => Comparable) | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return collecting.extremes(this.#plan, 'takeOrdered', count, key, options);
  }

  /**
   * Runs a job and resolves to the `count` largest records, largest first. It compares what `key` returns for each
   * record, or the records themselves if there is no `key`.
   *
   * @example
   * const words = sc.parallelize(['fig', 'banana', 'plum']);
   * console.log(await words.top(2, (word) => word.length)); // → [ 'banana', 'plum' ]
   */
  top(count: number, key?: ((record: T) => Comparable) | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return collecting.extremes(this.#plan, 'top', count, key, options);
  }

  /**
   * Runs a job and resolves to the smallest record. It compares what `key` returns for each record, or the records
   * themselves if there is no `key`. It rejects with `EMPTY_RDD` if there are no records.
   *
   * @example
   * console.log(await sc.parallelize([5, 1, 4]).min()); // → 1
   */
  async min(key?: ((record: T) => Comparable) | ActionOptions, options?: ActionOptions): Promise<T> {
    return (await collecting.extremes<T>(this.#plan, 'min', 1, key, options))[0];
  }

  /**
   * Runs a job and resolves to the largest record. It compares what `key` returns for each record, or the records
   * themselves if there is no `key`. It rejects with `EMPTY_RDD` if there are no records.
   *
   * @example
   * console.log(await sc.parallelize(['fig', 'banana']).max((word) => word.length)); // → banana
   */
  async max(key?: ((record: T) => Comparable) | ActionOptions, options?: ActionOptions): Promise<T> {
    return (await collecting.extremes<T>(this.#plan, 'max', 1, key, options))[0];
  }

  /**
   * Runs a job and resolves to `true` if there are no records. It stops looking once it has found one.
   *
   * @example
   * console.log(await sc.range(10).filter((n) => n > 99).isEmpty()); // → true
   */
  isEmpty(options?: ActionOptions): Promise<boolean> {
    return collecting.isEmpty(this.#plan, options);
  }

  /**
   * Runs a job that merges all the records into one, by calling `fn` with two at a time. It rejects with `EMPTY_RDD` if
   * there are no records.
   *
   * Each partition is merged by itself first, so `fn` must be associative, as addition is. It may change and return its
   * first argument.
   *
   * @example
   * console.log(await sc.parallelize([2, 3, 4]).reduce((a, b) => a * b)); // → 24
   */
  reduce(fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return folding.reduce(this.#plan, fn, options);
  }

  /**
   * Runs a job that merges all the records with `fn`, starting from `zero`. Each partition starts from its own copy of
   * `zero`, and so does the merging of their results. So `zero` should be neutral, such as 0 for a sum.
   *
   * @example
   * console.log(await sc.parallelize([2, 3, 4]).fold(0, (a, b) => a + b)); // → 9
   */
  fold(zero: T, fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return folding.aggregate(this.#plan, 'fold', zero, fn, fn, options);
  }

  /**
   * Runs a job that builds one total, which may have a different type from the records. In each partition, the total
   * starts as a copy of `zero`, and `add` adds each record to it. Then `merge` combines the partitions' totals in
   * order, starting from another copy of `zero`.
   *
   * @example
   * const words = sc.parallelize(['fig', 'plum']);
   * console.log(await words.aggregate(0, (total, word) => total + word.length, (a, b) => a + b)); // → 7
   */
  aggregate<U>(
    zero: Literal<U>,
    add: (total: U, record: T) => Literal<U>,
    merge: (a: U, b: U) => Literal<U>,
    options?: ActionOptions,
  ): Promise<U> {
    return folding.aggregate(this.#plan, 'aggregate', zero as U, add, merge as (a: U, b: U) => U, options);
  }

  /**
   * Runs a job and resolves to the sum of the numbers, or to 0 if there are none.
   *
   * @example
   * console.log(await sc.parallelize([1, 2, 3]).sum()); // → 6
   */
  sum(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return folding.sum(this.#plan, options);
  }

  /**
   * Runs a job and resolves to the average of the numbers. It rejects with `EMPTY_RDD` if there are none.
   *
   * @example
   * console.log(await sc.parallelize([1, 2, 6]).mean()); // → 3
   */
  async mean(this: RDD<number>, options?: ActionOptions): Promise<number> {
    return (await folding.stats(this.#plan, 'mean', options)).mean;
  }

  /**
   * Runs a job that finds the count, sum, mean, minimum, maximum, variance and standard deviation of the numbers, all
   * in one pass.
   *
   * @example
   * const { mean, max, stdev } = await sc.parallelize([1, 5]).stats();
   * console.log(mean, max, stdev); // → 3 5 2
   */
  stats(this: RDD<number>, options?: ActionOptions): Promise<folding.Stats> {
    return folding.stats(this.#plan, 'stats', options);
  }

  /**
   * Runs a job that calls `fn` for each record, for its side effects. If `fn` returns a promise, the job waits for it.
   *
   * `fn` runs in the executors, so it cannot change your program's variables; use an accumulator for that. If a task is
   * retried, `fn` is called again for the same records.
   *
   * @example
   * const total = sc.accumulator(0);
   * await sc.parallelize([1, 2, 3]).foreach((n) => total.add(n));
   * console.log(total.value); // → 6
   */
  foreach(fn: (record: T) => unknown, options?: ActionOptions): Promise<void> {
    return folding.visit(this.#plan, 'foreach', fn, options);
  }

  /**
   * Runs a job that calls `fn` for each partition, with its records as an async iterable. Use it for side effects such
   * as writing to a database over one connection. If `fn` returns a promise, the job waits for it.
   *
   * `fn` runs in the executors. If a task is retried, `fn` is called again for the same partition.
   *
   * @example
   * const calls = sc.accumulator(0);
   * await sc.parallelize([1, 2, 3, 4], 2).foreachPartition(() => calls.add(1));
   * console.log(calls.value); // → 2
   */
  foreachPartition(fn: (records: AsyncIterable<T>) => unknown, options?: ActionOptions): Promise<void> {
    return folding.visit(this.#plan, 'foreachPartition', fn, options);
  }

  /**
   * Runs a job and resolves to the values of all the pairs that have this `key`. If the RDD is partitioned by key, the
   * job usually has to search only one partition.
   *
   * @example
   * console.log(await sc.parallelize([['a', 1], ['b', 2], ['a', 3]]).lookup('a')); // → [ 1, 3 ]
   */
  lookup<K, V>(this: RDD<Pair<K, V>>, key: NoInfer<K>, options?: ActionOptions): Promise<V[]> {
    return collecting.lookup(this.#plan, key, options);
  }

  /**
   * Runs a job and resolves to a `Map` from each key to its number of pairs. The map compares keys by value, so you can
   * look up an array or an object.
   *
   * @example
   * const counts = await sc.parallelize([['a', 1], ['b', 2], ['a', 3]]).countByKey();
   * console.log(counts.get('a'), counts.get('b')); // → 2 1
   */
  countByKey<K>(this: RDD<Pair<K, unknown>>, options?: ActionOptions): Promise<Map<K, number>> {
    return folding.countBy(this.#plan, 'countByKey', options);
  }

  /**
   * Runs a job and resolves to a `Map` from each distinct record to the number of times that it occurs. The map
   * compares keys by value, so you can look up an array or an object.
   *
   * @example
   * const counts = await sc.parallelize(['a', 'b', 'a']).countByValue();
   * console.log(counts.get('a'), counts.get('b')); // → 2 1
   */
  countByValue(options?: ActionOptions): Promise<Map<T, number>> {
    return folding.countBy(this.#plan, 'countByValue', options);
  }

  /**
   * Runs a job and resolves to a `Map` of the pairs. If a key occurs more than once, its last value wins. The map
   * compares keys by value, so you can look up an array or an object.
   *
   * @example
   * const latest = await sc.parallelize([['a', 1], ['b', 2], ['a', 3]]).collectAsMap();
   * console.log(latest.get('a'), latest.size); // → 3 2
   */
  collectAsMap<K, V>(this: RDD<Pair<K, V>>, options?: ActionOptions): Promise<Map<K, V>> {
    return collecting.collectAsMap(this.#plan, options);
  }

  // Saving

  /**
   * Runs a job that writes the records to `folder` in a `format` such as `csv()`, `parquet()` or one of your own. The
   * folder may be local or on S3. It gets a file for each partition, and appears only once the job has succeeded. To
   * replace earlier output, pass `overwrite: true`.
   *
   * @example
   * import { jsonLines } from 'afterglow-rdd';
   * await sc.parallelize([{ id: 1 }, { id: 2 }]).save('ids', jsonLines());
   * console.log(await sc.read('ids', jsonLines()).collect()); // → [ { id: 1 }, { id: 2 } ]
   */
  save<U>(
    this: RDD<U>,
    folder: string | URL,
    format: FileFormat<unknown, NoInfer<U>>,
    options?: SaveOptions,
  ): Promise<void>;
  /**
   * With the option `partitionBy`, those fields go into the names of subfolders, and the format gets the records
   * without them.
   */
  save(
    this: RDD<T & object>,
    folder: string | URL,
    format: FileFormat<unknown, never>,
    options: PartitionedSaveOptions,
  ): Promise<void>;
  save(folder: string | URL, format: FileFormat<unknown, never>, options?: SaveOptions): Promise<void> {
    return save(this.#plan, folder, format, options);
  }

  /**
   * Runs a job that writes each record as a line of text. `folder` gets a file for each partition. A record must be a
   * number, a boolean, or a string with no line break.
   *
   * @example
   * await sc.parallelize(['one', 'two']).saveAsTextFile('words');
   * console.log(await sc.textFile('words').collect()); // → [ 'one', 'two' ]
   */
  saveAsTextFile(
    this: RDD<string | number | bigint | boolean>,
    folder: string | URL,
    options?: SaveOptions,
  ): Promise<void>;
  /**
   * With the option `partitionBy`, each record must be an object with those fields and exactly one more, which becomes
   * its line.
   */
  saveAsTextFile(this: RDD<T & object>, folder: string | URL, options: PartitionedSaveOptions): Promise<void>;
  saveAsTextFile(folder: string | URL, options?: SaveOptions): Promise<void> {
    return saveAs(this.#plan, 'saveAsTextFile', folder, options);
  }

  /**
   * Runs a job that writes each record as a line of JSON. `folder` gets a file for each partition. A value that JSON
   * cannot hold, such as `NaN` or a `bigint`, fails the job.
   *
   * @example
   * await sc.parallelize([{ name: 'Ada' }]).saveAsJsonLines('people');
   * console.log(await sc.jsonLines('people').collect()); // → [ { name: 'Ada' } ]
   */
  saveAsJsonLines(folder: string | URL, options?: SaveOptions): Promise<void> {
    return saveAs(this.#plan, 'saveAsJsonLines', folder, options);
  }

  /**
   * Runs a job that writes each record, an object or an array, as a row of CSV. `folder` gets a file for each
   * partition. By default, the field names of objects become a header row.
   *
   * @example
   * await sc.parallelize([{ name: 'Ada', age: 36 }]).saveAsCsvFile('ages');
   * console.log(await sc.textFile('ages').collect()); // → [ 'name,age', 'Ada,36' ]
   */
  saveAsCsvFile(folder: string | URL, options?: CsvSaveOptions): Promise<void> {
    return saveAs(this.#plan, 'saveAsCsvFile', folder, options);
  }

  // Persistence

  /**
   * Marks this RDD to be kept in memory, and returns it. The next action keeps the partitions that it computes, and
   * later actions read them instead of computing them again. It is short for `persist('MEMORY_ONLY')`.
   *
   * @example
   * const squares = sc.range(4).map((n) => n * n).cache();
   * console.log(await squares.count()); // → 4
   * console.log(await squares.sum()); // → 14
   */
  cache(): this {
    return this.persist();
  }

  /**
   * Marks this RDD to be kept at a storage `level`, such as in memory or on disk, and returns it. The next action keeps
   * the partitions that it computes, and later actions read them. A partition that is lost or does not fit is computed
   * again, so the level never changes an answer.
   *
   * Once an action has used the level, asking for another throws `LEVEL_CONFLICT`; use `migrate` or `unpersist` then.
   * With `OFF_HEAP` or `MEMORY_AND_OFF_HEAP`, the options can name the cache so that other applications reuse it.
   *
   * @example
   * const numbers = sc.range(0, 100, 1, 4).persist('DISK_ONLY');
   * await numbers.count();
   * console.log(sc.getRDDStorageInfo()[0].numCachedPartitions); // → 4
   */
  persist(
    level: StorageLevel | StorageLevelName = StorageLevel.MEMORY_ONLY,
    options?: persistence.NamedCacheOptions,
  ): this {
    persistence.persist(this.#plan, level, options);
    return this;
  }

  /**
   * Stops caching this RDD and frees its stored partitions. Its level becomes `NONE` at once. The promise resolves when
   * the partitions are freed, or straight away if `blocking` is false, and never rejects. A named cache stays in its
   * store, and a local checkpoint keeps its partitions.
   *
   * @example
   * const numbers = sc.range(100).cache();
   * await numbers.unpersist();
   * console.log(numbers.getStorageLevel().toString()); // → NONE
   */
  async unpersist(blocking = true): Promise<void> {
    await persistence.unpersist(this.#plan, blocking);
  }

  /**
   * Changes the storage level, and runs a job that moves the stored partitions there without computing them again. If
   * that job fails, the RDD keeps its old level.
   *
   * @example
   * const numbers = sc.range(100).cache();
   * await numbers.count();
   * await numbers.migrate('DISK_ONLY');
   * console.log(sc.getRDDStorageInfo()[0].memSize); // → 0
   */
  migrate(level: StorageLevel | StorageLevelName, options?: ActionOptions): Promise<void> {
    return persistence.migrate(this.#plan, level, options);
  }

  /**
   * Returns the level at which this RDD is persisted, or `StorageLevel.NONE` if it is not persisted.
   *
   * @example
   * console.log(sc.range(100).cache().getStorageLevel().toString()); // → MEMORY_ONLY
   */
  getStorageLevel(): StorageLevel {
    return this.#stored.levelOf(this.#plan.node);
  }

  /**
   * Marks this RDD to be saved durably, and returns it. The next action writes all of its partitions while it computes
   * them. From then on the RDD is read from there, and the steps that made it (its lineage) are forgotten.
   *
   * First say where checkpoints go, with `sc.setCheckpointDir` or the context's option `checkpointer`. With a `name`, a
   * later run of the program reuses the saved partitions, even if this run was killed.
   *
   * @example
   * await sc.setCheckpointDir('checkpoints');
   * const squares = sc.range(4).map((n) => n * n).checkpoint({ name: 'squares' });
   * console.log(await squares.sum(), squares.isCheckpointed()); // → 14 true
   */
  checkpoint(options?: persistence.CheckpointOptions): this {
    persistence.checkpoint(this.#plan, options);
    return this;
  }

  /**
   * Marks this RDD to be saved in the executors' own memory and disk, and returns it. The next action stores all of its
   * partitions, and the steps that made it (its lineage) are then forgotten. This is quicker than `checkpoint` and
   * needs no location, but the RDD is lost if an executor that holds part of it dies.
   *
   * @example
   * const squares = sc.range(4).map((n) => n * n).localCheckpoint();
   * console.log(await squares.sum(), squares.isCheckpointed()); // → 14 true
   */
  localCheckpoint(): this {
    persistence.localCheckpoint(this.#plan);
    return this;
  }

  /**
   * Says what the next action would reuse from earlier runs, and why it would compute the rest. It resolves to a report
   * for each named checkpoint or named cache that this RDD is, or is made from, with earlier steps first. It lists and
   * hashes the input, but computes and stores nothing.
   *
   * @example
   * await sc.setCheckpointDir('checkpoints');
   * const [report] = await sc.range(0, 100, 1, 4).checkpoint({ name: 'numbers' }).explainReuse();
   * console.log(`${report.name}: ${report.reused} of ${report.partitions}`); // → numbers: 0 of 4
   */
  explainReuse(options?: ActionOptions): Promise<ReuseReport[]> {
    return persistence.explainReuse(this.#plan, options);
  }

  /**
   * Returns whether this RDD has a complete checkpoint, local or not. After `checkpoint()`, that is false until an
   * action has run.
   *
   * @example
   * const numbers = sc.range(100).localCheckpoint();
   * console.log(numbers.isCheckpointed()); // → false
   * await numbers.count();
   * console.log(numbers.isCheckpointed()); // → true
   */
  isCheckpointed(): boolean {
    return this.#stored.checkpointOf(this.#plan.node) === 'committed';
  }

  /**
   * Returns the location of this RDD's checkpoint, which `sc.checkpointFile` can read. It returns `undefined` until the
   * checkpoint is complete, and for a local checkpoint.
   *
   * @example
   * await sc.setCheckpointDir('checkpoints');
   * const numbers = sc.range(3).checkpoint();
   * await numbers.count();
   * console.log(await sc.checkpointFile(numbers.getCheckpointFile() ?? '').collect()); // → [ 0, 1, 2 ]
   */
  getCheckpointFile(): string | undefined {
    return this.#stored.locationOf(this.#plan.node);
  }

  // About

  /**
   * A number that identifies this RDD within its context. Reports and events call it `rddId`.
   *
   * @example
   * const numbers = sc.range(100).cache();
   * console.log(sc.getPersistentRDDs().get(numbers.id) === numbers); // → true
   */
  get id(): number {
    return this.#plan.node.id;
  }

  /**
   * The name that `setName` gave this RDD, or `undefined` if it has none. An RDD from `sc.source` starts with the name
   * of its source.
   *
   * @example
   * console.log(sc.range(100).name); // → undefined
   * console.log(sc.range(100).setName('numbers').name); // → numbers
   */
  get name(): string | undefined {
    return this.#plan.node.name;
  }

  /**
   * Gives this RDD a name, and returns the RDD. The name appears in messages, in `toDebugString` and in the web UI.
   *
   * @example
   * const numbers = sc.range(100).setName('numbers');
   * console.log(numbers.name); // → numbers
   */
  setName(name: string): this {
    this.#plan.node.name = checkText('The name of an RDD', name);
    return this;
  }

  /**
   * Resolves to the number of partitions. It may have to list the input files, but it computes no records.
   *
   * @example
   * console.log(await sc.parallelize([1, 2, 3, 4], 2).getNumPartitions()); // → 2
   */
  async getNumPartitions(): Promise<number> {
    await this.#plan.engine.scheduler.resolve(this.#plan.node);
    return this.#plan.node.partitions;
  }

  /**
   * The RDDs that this one is directly made from, and whether each is shuffled on the way.
   *
   * @example
   * const numbers = sc.range(100);
   * const [{ rdd, shuffle }] = numbers.repartition(2).dependencies;
   * console.log(rdd === numbers, shuffle); // → true true
   */
  get dependencies(): Dependency[] {
    const { engine, node } = this.#plan;
    const shuffled = expectedShuffles(node);
    return node.parents.map((parent, index) => ({ rdd: rddOf({ engine, node: parent }), shuffle: shuffled[index] }));
  }

  /**
   * Describes the steps that make this RDD (its lineage), with a line for each RDD, starting from this one. Each
   * shuffle indents the lines further. It also says what is cached, and which fields are read from each cache,
   * checkpoint and file.
   *
   * @example
   * const lineage = sc.range(100).map((n) => n * 2).filter((n) => n > 10).toDebugString();
   * console.log(lineage.match(/(?<=\] at )\w+/g)); // → [ 'filter', 'map', 'range' ]
   */
  toDebugString(): string {
    return debugString(this.#plan.node, this.#stored);
  }

  /**
   * Describes this RDD in one line: its name, kind and id, the call that made it, and how it is stored. An example is
   * `MapPartitionsRDD[1] at map at job.js:12 [MEMORY_ONLY]`.
   *
   * @example
   * console.log(sc.range(100).cache().toString().endsWith('[MEMORY_ONLY]')); // → true
   */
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
