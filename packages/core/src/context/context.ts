import { inspect } from 'node:util';
import { DRIVER_ONLY } from '../closures/parcel.js';
import type { Checkpointer } from '../contracts/checkpointer.js';
import type { ByteRange, FileFormat } from '../contracts/file-format.js';
import type { Source } from '../contracts/source.js';
import type { Engine } from '../engine/engine.js';
import type { Cell, ColumnType, CsvRecord } from '../formats/csv/settings.js';
import type { EventLog } from '../log/event-log.js';
import { cacheAdvice } from '../monitor/advice.js';
import { now } from '../monitor/events.js';
import { jobInfo } from '../monitor/job-history.js';
import type { ContextEvents, Listeners } from '../monitor/listeners.js';
import { LIVE_RUN, type LiveRun } from '../monitor/run.js';
import { cacheDetails, type PersistedRdd, storageDetails, storageInfo } from '../monitor/storage-views.js';
import type {
  CacheAdvice,
  ExecutorDetails,
  ExecutorStorageStatus,
  JobInfo,
  RDDStorageDetails,
  RDDStorageInfo,
} from '../monitor/types.js';
import type { PlanNode } from '../plan/node.js';
import {
  type CsvOptions,
  type FileReadOptions,
  type Paths,
  type ReadOptions,
  type RecordReadOptions,
  read,
  readAs,
  type WithoutPath,
  type WithPath,
} from '../rdd/ops/file-sources.js';
import { union } from '../rdd/ops/narrow.js';
import { checkpointFile, parallelize, range, readSource } from '../rdd/ops/sources.js';
import { planOf, type RDD, rddOf } from '../rdd/rdd.js';
import type { Literal } from '../rdd/types.js';
import type { CacheInfo } from '../storage/named-caches.js';
import { StorageLevel } from '../storage/storage-level.js';
import { invalid } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';
import { type IterateOptions, type IterateResult, iterate } from './iterate.js';
import { listCaches, removeCache } from './named-caches.js';
import {
  type Accumulator,
  accumulator,
  type Broadcast,
  broadcast,
  type PerExecutor,
  perExecutor,
} from './shared-values.js';

/** @internal */
export interface ContextParts {
  engine: Engine;
  listeners: Listeners;
  appName: string;
  checkpointerAt?(location: string): Checkpointer | Promise<Checkpointer>;
  log?: EventLog;
  /** Filled in once the pages are up. */
  ui?: { url: string; close(): Promise<void> };
}

/**
 * The starting point of a program, usually named `sc`. It makes RDDs, and owns the executors (worker threads) that
 * compute them and the stores that keep them. Get one from `createContext`, and call `stop` when you have finished. The
 * class itself is exported only as a type.
 *
 * The methods that make an RDD read no files until an action runs. The `get…` methods are synchronous, and are up to
 * date as soon as an action has resolved.
 */
export class Context implements AsyncDisposable {
  readonly #parts: ContextParts;
  readonly #engine: Engine;
  #stopping: Promise<unknown> | undefined;

  /** @internal */
  constructor(parts: ContextParts) {
    this.#parts = parts;
    this.#engine = parts.engine;
  }

  // About

  /** The name of the application, from the option `appName`. By default it is the name of the script. */
  get appName(): string {
    return this.#parts.appName;
  }

  /** An id that is unique to this context. The keys of its temporary blocks start with it, in every store. */
  get appId(): string {
    return this.#engine.appId;
  }

  /**
   * The number of partitions to aim for when you give none. It comes from the option `defaultParallelism`, and by
   * default is the number of cores, but at least 8.
   */
  get defaultParallelism(): number {
    return this.#engine.defaultParallelism;
  }

  /** The address of the web UI, or `undefined` if the option `ui` is off. */
  get uiUrl(): string | undefined {
    return this.#parts.ui?.url;
  }

  // Sources

  /**
   * Makes an RDD from an array or another iterable, in `n` partitions. The items are copied at once. By default, `n` is
   * `defaultParallelism`, or the number of items if that is smaller.
   *
   * @example
   * console.log(await sc.parallelize(['a', 'b', 'c', 'd'], 2).glom().collect()); // → [ [ 'a', 'b' ], [ 'c', 'd' ] ]
   */
  parallelize<T>(items: Iterable<Literal<T>>, n?: number): RDD<T> {
    return rddOf(parallelize(this.#engine, items, n));
  }

  /**
   * Makes an RDD of the numbers from `start` up to, but not including, `end`, in steps of `step`. With one argument, it
   * counts from 0 up to that number. `n` is the number of partitions. By default it is `defaultParallelism`, or the
   * number of records if that is smaller.
   *
   * @example
   * console.log(await sc.range(3).collect()); // → [ 0, 1, 2 ]
   * console.log(await sc.range(10, 40, 10).collect()); // → [ 10, 20, 30 ]
   */
  range(start: number, end?: number, step = 1, n?: number): RDD<number> {
    return rddOf(range(this.#engine, start, end, step, n));
  }

  /**
   * Makes one RDD from the records of several, in order. Duplicates are kept. It does not shuffle.
   *
   * @example
   * console.log(await sc.union([sc.range(2), sc.range(3)]).collect()); // → [ 0, 1, 0, 1, 2 ]
   */
  union<T>(rdds: readonly RDD<T>[]): RDD<T> {
    if (!Array.isArray(rdds)) throw invalid('The argument of union()', 'an array of RDDs', rdds);
    return rddOf(union(this.#engine, rdds.map(planOf)));
  }

  /**
   * Reads files in a `format` such as `csv()`, `parquet()` or one of your own. Folders named `field=value` add that
   * field to their records, as text.
   *
   * A number in place of the options is the least number of partitions. With `withPath: true`, each record comes as a
   * `[path, record]` pair.
   *
   * @example
   * import { csv } from 'afterglow-rdd';
   * const orders = sc.read('orders.csv', csv());
   * console.log(await orders.map((order) => order.customer).collect()); // → [ 'Ada', 'Bo' ]
   */
  read<T, Split extends ByteRange = ByteRange>(
    path: Paths,
    format: FileFormat<T, never, Split>,
    options: FileReadOptions & WithPath,
  ): RDD<[path: string, record: T]>;
  read<T, Split extends ByteRange = ByteRange>(
    path: Paths,
    format: FileFormat<T, never, Split>,
    options?: number | (FileReadOptions & WithoutPath),
  ): RDD<T>;
  read(path: Paths, format: FileFormat<unknown, never>, options?: number | FileReadOptions): RDD<unknown> {
    return rddOf(read(this.#engine, path, format, options));
  }

  /**
   * Reads records from somewhere other than files, such as a database or an API. You give an object that lists the
   * partitions, and reads the records of one partition.
   *
   * @example
   * const pages = sc.source({ name: 'pages', partitions: () => [1, 2], read: (page) => [`${page}a`, `${page}b`] });
   * console.log(await pages.collect()); // → [ '1a', '1b', '2a', '2b' ]
   */
  source<T, Partition = unknown>(source: Source<T, Partition>): RDD<T> {
    return rddOf(readSource(this.#engine, source));
  }

  /**
   * Reads text files, with a record for each line. `path` is a file, a folder, a glob or a URL, or an array of these.
   * Files that are compressed with gzip are unpacked.
   *
   * A number in place of the options is the least number of partitions. With `withPath: true`, each record is a
   * `[path, line]` pair.
   *
   * @example
   * console.log(await sc.textFile('logs/app.log').first()); // → INFO started
   */
  textFile(path: Paths, options: ReadOptions & WithPath): RDD<[path: string, line: string]>;
  textFile(path: Paths, options?: number | (ReadOptions & WithoutPath)): RDD<string>;
  textFile(path: Paths, options?: number | ReadOptions): RDD<unknown> {
    return rddOf(readAs(this.#engine, 'textFile', path, options));
  }

  /**
   * Reads each file whole, as one `[path, text]` pair. Files are never split, so the option `splitBytes` is refused.
   *
   * @example
   * const [path, text] = await sc.wholeTextFiles('logs').first();
   * console.log(path.endsWith('app.log'), text.trim().split('\n').length); // → true 3
   */
  wholeTextFiles(path: Paths, options?: number | ReadOptions): RDD<[path: string, text: string]> {
    return rddOf(readAs(this.#engine, 'wholeTextFiles', path, options));
  }

  /**
   * Reads CSV files, with an object for each row. The field names come from each file's header, and the values are
   * strings unless the option `columns` gives them a type. With `header: false`, each row is an array instead.
   *
   * A number in place of the options is the least number of partitions. With `withPath: true`, each record is a
   * `[path, row]` pair.
   *
   * @example
   * const { customer, day } = await sc.csvFile('orders.csv', { columns: { day: 'date' } }).first();
   * console.log(customer, day); // → Ada 2026-01-31T00:00:00.000Z
   */
  csvFile(
    path: Paths,
    options: CsvOptions & WithPath & { header: false; columns?: undefined },
  ): RDD<[path: string, row: string[]]>;
  csvFile(
    path: Paths,
    options: CsvOptions & WithPath & { header: false },
  ): RDD<[path: string, row: Cell[ColumnType][]]>;
  csvFile<const Columns extends Record<string, ColumnType> = Record<never, never>>(
    path: Paths,
    options: CsvOptions & WithPath & { columns?: Columns },
  ): RDD<[path: string, row: CsvRecord<Columns>]>;
  csvFile(path: Paths, options: CsvOptions & WithoutPath & { header: false; columns?: undefined }): RDD<string[]>;
  csvFile(path: Paths, options: CsvOptions & WithoutPath & { header: false }): RDD<Cell[ColumnType][]>;
  csvFile<const Columns extends Record<string, ColumnType> = Record<never, never>>(
    path: Paths,
    options?: number | (CsvOptions & WithoutPath & { columns?: Columns }),
  ): RDD<CsvRecord<Columns>>;
  csvFile(path: Paths, options?: number | CsvOptions): RDD<unknown> {
    return rddOf(readAs(this.#engine, 'csvFile', path, options));
  }

  /**
   * Reads files that have a JSON value on each line, with a record for each. The records are not checked against `T`.
   *
   * A number in place of the options is the least number of partitions. With `withPath: true`, each record comes as a
   * `[path, record]` pair.
   *
   * @example
   * await sc.parallelize([{ id: 1 }, { id: 2 }]).saveAsJsonLines('events');
   * console.log(await sc.jsonLines('events').collect()); // → [ { id: 1 }, { id: 2 } ]
   */
  jsonLines<T = unknown>(path: Paths, options: RecordReadOptions & WithPath): RDD<[path: string, record: T]>;
  jsonLines<T = unknown>(path: Paths, options?: number | (RecordReadOptions & WithoutPath)): RDD<T>;
  jsonLines(path: Paths, options?: number | RecordReadOptions): RDD<unknown> {
    return rddOf(readAs(this.#engine, 'jsonLines', path, options));
  }

  /**
   * Reads a complete checkpoint, which another application may have written. `location` is the checkpoint's name, or
   * what `rdd.getCheckpointFile()` returned. First say where checkpoints are, with `setCheckpointDir` or the option
   * `checkpointer`. The records are not checked against `T`.
   *
   * @example
   * await sc.setCheckpointDir('checkpoints');
   * await sc.parallelize(['a', 'b']).checkpoint({ name: 'letters' }).count();
   * console.log(await sc.checkpointFile('letters').collect()); // → [ 'a', 'b' ]
   */
  checkpointFile<T = unknown>(location: string): RDD<T> {
    return rddOf(checkpointFile(this.#engine, location));
  }

  /**
   * Says where checkpoints and memos go from now on: a local folder or an `s3://` URL. For a store with options of its
   * own, pass `checkpointer` to `createContext` instead.
   */
  async setCheckpointDir(location: string | URL): Promise<void> {
    this.#engine.scheduler.checkRunning();
    if (!this.#parts.checkpointerAt) {
      throw new AfterglowError(
        'STORE_MISSING',
        'setCheckpointDir() needs the createContext of afterglow-rdd. If you use @afterglow/core by itself, install @afterglow/checkpoint and pass checkpointer: checkpointer(store) to createContext().',
      );
    }
    await this.#engine.checkpointLocations.use(
      await this.#parts.checkpointerAt(this.#engine.fileSystems.normalize(location)),
    );
  }

  // Loops

  /**
   * Runs a loop. It calls `step` with `initial`, then with the RDD that `step` returned, and so on, until the option
   * `until` or `maxRounds` ends it. Rounds count from 1. It resolves to the last RDD and the number of rounds.
   *
   * It computes and caches each round, and frees the round before. Every 10 rounds by default, it also makes a
   * checkpoint, so that the chain of steps does not grow without end. That is a local checkpoint if the context has no
   * location for checkpoints.
   *
   * @example
   * const start = sc.parallelize([1, 3]);
   * const { rdd, rounds } = await sc.iterate(start, (numbers) => numbers.map((n) => n * 2), { maxRounds: 3 });
   * console.log(await rdd.collect(), rounds); // → [ 8, 24 ] 3
   */
  iterate<T>(
    initial: RDD<T>,
    step: (rdd: RDD<T>, round: number) => RDD<T> | PromiseLike<RDD<T>>,
    options: IterateOptions<T>,
  ): Promise<IterateResult<T>> {
    return iterate(this.#engine, initial, step, options);
  }

  // Shared values

  /**
   * Shares a large value that tasks only read, such as a lookup table. It is copied at once and sent to each executor
   * only once, however many functions use it. They read it as `.value`.
   *
   * @example
   * const names = sc.broadcast(new Map([['NL', 'Netherlands']]));
   * console.log(await sc.parallelize(['NL']).map((code) => names.value.get(code)).collect()); // → [ 'Netherlands' ]
   */
  broadcast<T>(value: T): Broadcast<T> {
    return broadcast(this.#engine, value);
  }

  /**
   * Declares a value that cannot be copied, such as a connection pool, an API client or a model. Each executor calls
   * `create` once, when a task first needs the value, and functions read it as `.value`. `create` may be async.
   * `dispose` is called with each executor's value when the context stops.
   *
   * @example
   * const format = sc.perExecutor(() => new Intl.NumberFormat('en-US'));
   * console.log(await sc.parallelize([1234567]).map((n) => format.value.format(n)).first()); // → 1,234,567
   */
  perExecutor<T>(create: () => T | PromiseLike<T>, dispose?: (value: T) => unknown): PerExecutor<T> {
    return perExecutor(this.#engine, create, dispose);
  }

  /**
   * Makes a total that tasks add to and your program reads, such as a count of bad records. It starts at `zero`.
   * Numbers and bigints are summed. For any other type, give a `merge` function that combines two values.
   *
   * Each fully computed partition counts once, however often it is retried or recomputed. A partition that is read only
   * in part, or is reused from an earlier run, adds nothing. In `foreach`, a partition counts once for each action.
   *
   * @example
   * const letters = sc.accumulator(0);
   * await sc.parallelize(['fig', 'plum']).foreach((word) => letters.add(word.length));
   * console.log(letters.value); // → 7
   */
  accumulator(zero: number): Accumulator<number>;
  accumulator(zero: bigint): Accumulator<bigint>;
  accumulator<T>(zero: T, merge: (a: T, b: T) => T): Accumulator<T>;
  accumulator<T>(zero: T, merge?: (a: T, b: T) => T): Accumulator<T> {
    return accumulator(this.#engine, zero, merge);
  }

  // Named caches

  /**
   * Lists the named caches in the off-heap store, including those of other applications. It also deletes the unnamed
   * blocks that dead applications have left behind.
   */
  listCaches(): Promise<CacheInfo[]> {
    return listCaches(this.#engine);
  }

  /**
   * Deletes a named cache from the off-heap store, for every application, and resolves to whether it existed. It also
   * deletes the unnamed blocks that dead applications have left behind.
   */
  removeCache(name: string): Promise<boolean> {
    return removeCache(this.#engine, name);
  }

  // Watching

  /**
   * Calls `listener` for each later event with this name, and returns the context. A job's events arrive before its
   * action resolves. A listener that throws causes a warning, and the job goes on.
   *
   * @example
   * sc.on('jobEnd', ({ status }) => console.log(status)); // → succeeded
   * await sc.range(100).count();
   */
  on<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => unknown): this {
    this.#parts.listeners.on(name, listener);
    return this;
  }

  /** Removes a listener that `on` added, and returns the context. */
  off<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => unknown): this {
    this.#parts.listeners.off(name, listener);
    return this;
  }

  /** Returns the level, the number of cached partitions and the size of each persisted RDD that an action has used. */
  getRDDStorageInfo(): RDDStorageInfo[] {
    return this.#usedCaches().map(storageInfo);
  }

  /**
   * Describes in detail each persisted RDD that an action has used: its level and size, how often it was read, the time
   * that it saved, and where each of its blocks is.
   */
  getRDDStorageDetails(): RDDStorageDetails[] {
    return this.#usedCaches().map((each) => storageDetails(each, this.#engine.cacheStats.get(each.node.id)));
  }

  /** Returns a `Map` from id to RDD, of every RDD that has a storage level. */
  getPersistentRDDs(): Map<number, RDD<unknown>> {
    return new Map(this.#persisted().map((node) => [node.id, rddOf({ engine: this.#engine, node })]));
  }

  /**
   * Returns each executor's memory budget, and the memory and disk space that its cached blocks and shuffle output
   * take.
   */
  getExecutorStorageStatus(): ExecutorStorageStatus[] {
    return this.getExecutorDetails().map(({ blockManagerId, maxMem, memUsed, memRemaining, diskUsed }) => ({
      blockManagerId,
      maxMem,
      memUsed,
      memRemaining,
      diskUsed,
    }));
  }

  /** Describes each live executor: its use of memory and disk, where it runs, and how many tasks it has run. */
  getExecutorDetails(): ExecutorDetails[] {
    return this.#stopping ? [] : this.#engine.monitor.executors.live;
  }

  /**
   * Returns the last 1,000 jobs, oldest first, with their stages and tasks.
   *
   * @example
   * await sc.range(0, 100, 1, 4).count();
   * const [job] = sc.getJobs();
   * console.log(job.status, job.stages[0].numTasks); // → succeeded 4
   */
  getJobs(): JobInfo[] {
    const time = now();
    return this.#engine.monitor.jobs.all.map((job) => jobInfo(job, time));
  }

  /** Suggests which RDDs to persist, unpersist or move to another level, from the times and sizes measured so far. */
  getCacheAdvice(): CacheAdvice[] {
    const { cacheStats, nodes, persistence } = this.#engine;
    return cacheAdvice(cacheStats, nodes, persistence.stored);
  }

  /**
   * Ends the executor with this id and loses its blocks, as a crash would. A new executor takes its place. Use it to
   * test how a job recovers. `getExecutorDetails` gives the ids.
   */
  async killExecutor(id: string): Promise<void> {
    this.#engine.scheduler.checkRunning();
    const { executors, stores } = this.#engine;
    const executor = executors.get(String(id));
    if (!executor)
      throw invalid("The executor's id", `one of ${executors.all.map((each) => `'${each.id}'`).join(', ')}`, id);
    await executors.kill(executor, 'it was ended by killExecutor()');
    await stores.whenCleared();
  }

  /** Makes every running action reject with `CANCELLED`. Cached partitions stay, and later jobs run as usual. */
  cancelAllJobs(): void {
    this.#engine.scheduler.cancelAllJobs();
  }

  /**
   * Cancels running jobs, ends the executors, and frees all stored data except checkpoints, memos and named caches. The
   * context cannot be used afterwards. Stopping twice is fine.
   */
  async stop(): Promise<void> {
    const { log, ui } = this.#parts;
    log?.noteStorage();
    this.#stopping ??= Promise.all([this.#engine.stop(), ui?.close()]).finally(() => log?.close());
    await this.#stopping;
  }

  /** Calls `stop`, so that `await using sc = await createContext()` stops the context at the end of the block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /** @internal */
  [inspect.custom](): string {
    return `Context ${JSON.stringify(this.appName)} (${this.#stopping ? 'stopped' : `${this.#engine.executors.all.length} executors`})`;
  }

  /** @internal */
  get [DRIVER_ONLY](): [string, string] {
    return [
      'the context',
      'RDDs can be made only on the driver. Make them outside the function, and pass it plain values.',
    ];
  }

  /** @internal */
  get [LIVE_RUN](): LiveRun {
    const { appId, monitor, storeMeter } = this.#engine;
    return {
      appName: this.appName,
      appId,
      monitor,
      caches: () => this.getRDDStorageDetails().map(cacheDetails),
      advice: () => this.getCacheAdvice(),
      storeCalls: () => storeMeter.counts,
    };
  }

  #persisted(): PlanNode[] {
    const { cachedNodes, stored } = this.#engine.persistence;
    if (this.#stopping) return [];
    return cachedNodes.filter((node) => !stored.levelOf(node).equals(StorageLevel.NONE)).sort((a, b) => a.id - b.id);
  }

  #usedCaches(): PersistedRdd[] {
    const { stored } = this.#engine.persistence;
    return this.#persisted().flatMap((node) => {
      const cache = stored.cacheOf(node);
      return cache?.state === 'used' && !Number.isNaN(node.partitions)
        ? { node, level: stored.levelOf(node), cache }
        : [];
    });
  }
}
