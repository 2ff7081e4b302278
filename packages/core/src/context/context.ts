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

/** Makes RDDs, and owns the executors and the stores that they use. */
export class Context implements AsyncDisposable {
  readonly #parts: ContextParts;
  readonly #engine: Engine;
  #stopping: Promise<unknown> | undefined;

  /** @internal */
  constructor(parts: ContextParts) {
    this.#parts = parts;
    this.#engine = parts.engine;
  }

  get appName(): string {
    return this.#parts.appName;
  }

  /** Unique to this context. Its keys in every store start with it. */
  get appId(): string {
    return this.#engine.appId;
  }

  /** Stands for the number of cores wherever partitions are counted. */
  get defaultParallelism(): number {
    return this.#engine.defaultParallelism;
  }

  /** The address of the web UI, if it is on. */
  get uiUrl(): string | undefined {
    return this.#parts.ui?.url;
  }

  // Sources

  /** A copy of `items`, in `n` partitions. */
  parallelize<T>(items: Iterable<Literal<T>>, n?: number): RDD<T> {
    return rddOf(parallelize(this.#engine, items, n));
  }

  /** The numbers from `start` up to `end`. With one argument, from zero up to that. */
  range(start: number, end?: number, step = 1, n?: number): RDD<number> {
    return rddOf(range(this.#engine, start, end, step, n));
  }

  /** The partitions of each RDD in turn. */
  union<T>(rdds: readonly RDD<T>[]): RDD<T> {
    if (!Array.isArray(rdds)) throw invalid('The argument of union()', 'an array of RDDs', rdds);
    return rddOf(union(this.#engine, rdds.map(planOf)));
  }

  /**
   * The records of files in any format, such as `csv()` or one of your own. A number stands for `partitions`.
   * Folders named `field=value` add their fields to the records, as text.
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

  /** Records from anywhere else, such as a database or an API, in partitions that `source` lists and reads. */
  source<T, Partition = unknown>(source: Source<T, Partition>): RDD<T> {
    return rddOf(readSource(this.#engine, source));
  }

  /** The lines of text files. A number stands for `partitions`. */
  textFile(path: Paths, options: ReadOptions & WithPath): RDD<[path: string, line: string]>;
  textFile(path: Paths, options?: number | (ReadOptions & WithoutPath)): RDD<string>;
  textFile(path: Paths, options?: number | ReadOptions): RDD<unknown> {
    return rddOf(readAs(this.#engine, 'textFile', path, options));
  }

  /** A pair of path and text for each file. */
  wholeTextFiles(path: Paths, options?: number | ReadOptions): RDD<[path: string, text: string]> {
    return rddOf(readAs(this.#engine, 'wholeTextFiles', path, options));
  }

  /** The rows of CSV files, as objects keyed by each file's header, or with `header: false` as arrays. */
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

  /** A record for each line of JSON. `T` is taken on trust. */
  jsonLines<T = unknown>(path: Paths, options: RecordReadOptions & WithPath): RDD<[path: string, record: T]>;
  jsonLines<T = unknown>(path: Paths, options?: number | (RecordReadOptions & WithoutPath)): RDD<T>;
  jsonLines(path: Paths, options?: number | RecordReadOptions): RDD<unknown> {
    return rddOf(readAs(this.#engine, 'jsonLines', path, options));
  }

  /** A committed checkpoint, read through this context's checkpointer. `T` is taken on trust. */
  checkpointFile<T = unknown>(location: string): RDD<T> {
    return rddOf(checkpointFile(this.#engine, location));
  }

  /** Sends later checkpoints to a folder or an `s3://` URL. */
  async setCheckpointDir(location: string | URL): Promise<void> {
    this.#engine.scheduler.checkRunning();
    if (!this.#parts.checkpointerAt) {
      throw new AfterglowError(
        'STORE_MISSING',
        'setCheckpointDir() needs the createContext of afterglow-rdd. With core alone, install @afterglow/checkpoint and pass checkpointer: checkpointer(store).',
      );
    }
    await this.#engine.checkpointLocations.use(
      await this.#parts.checkpointerAt(this.#engine.fileSystems.normalize(location)),
    );
  }

  // Loops

  /**
   * Applies `step` to `initial`, then to its result, and so on. Each round is cached and the one before it freed, and
   * now and then the lineage is cut: by a checkpoint if there is a location for one, and else by a local checkpoint.
   */
  iterate<T>(
    initial: RDD<T>,
    step: (rdd: RDD<T>, round: number) => RDD<T> | PromiseLike<RDD<T>>,
    options: IterateOptions<T>,
  ): Promise<IterateResult<T>> {
    return iterate(this.#engine, initial, step, options);
  }

  // Shared values

  /** Copies `value` now, and sends it to each executor once. */
  broadcast<T>(value: T): Broadcast<T> {
    return broadcast(this.#engine, value);
  }

  /** A value that each executor makes once, when a task first needs it: a pool, a client or a model. */
  perExecutor<T>(create: () => T | PromiseLike<T>, dispose?: (value: T) => unknown): PerExecutor<T> {
    return perExecutor(this.#engine, create, dispose);
  }

  /** A total that tasks add to. Each fully computed partition counts once, however often it is computed. */
  accumulator(zero: number): Accumulator<number>;
  accumulator(zero: bigint): Accumulator<bigint>;
  accumulator<T>(zero: T, merge: (a: T, b: T) => T): Accumulator<T>;
  accumulator<T>(zero: T, merge?: (a: T, b: T) => T): Accumulator<T> {
    return accumulator(this.#engine, zero, merge);
  }

  // Named caches

  /** The named caches in the off-heap store, of every application. It also removes the unnamed blocks of dead ones. */
  listCaches(): Promise<CacheInfo[]> {
    return listCaches(this.#engine);
  }

  /** Deletes a named cache for every application, and sweeps as `listCaches` does. Resolves to whether there was one. */
  removeCache(name: string): Promise<boolean> {
    return removeCache(this.#engine, name);
  }

  // Watching

  /** Calls `listener` for each later event of this name. A job's events arrive before its action resolves. */
  on<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => unknown): this {
    this.#parts.listeners.on(name, listener);
    return this;
  }

  /** Undoes `on`. */
  off<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => unknown): this {
    this.#parts.listeners.off(name, listener);
    return this;
  }

  /** Each persisted RDD that an action has used. */
  getRDDStorageInfo(): RDDStorageInfo[] {
    return this.#usedCaches().map(storageInfo);
  }

  /** The same, with what each cache has saved, and where each of its blocks is. */
  getRDDStorageDetails(): RDDStorageDetails[] {
    return this.#usedCaches().map((each) => storageDetails(each, this.#engine.cacheStats.get(each.node.id)));
  }

  /** The RDDs that have a storage level, by id. */
  getPersistentRDDs(): Map<number, RDD<unknown>> {
    return new Map(this.#persisted().map((node) => [node.id, rddOf({ engine: this.#engine, node })]));
  }

  /** What each executor holds, of cached blocks and shuffle output. */
  getExecutorStorageStatus(): ExecutorStorageStatus[] {
    return this.getExecutorDetails().map(({ blockManagerId, maxMem, memUsed, memRemaining, diskUsed }) => ({
      blockManagerId,
      maxMem,
      memUsed,
      memRemaining,
      diskUsed,
    }));
  }

  /** The same, with where each executor is and what it has run. */
  getExecutorDetails(): ExecutorDetails[] {
    return this.#stopping ? [] : this.#engine.monitor.executors.live;
  }

  /** The last 1,000 jobs, oldest first. */
  getJobs(): JobInfo[] {
    const time = now();
    return this.#engine.monitor.jobs.all.map((job) => jobInfo(job, time));
  }

  /** What to persist, unpersist or migrate, going by measured times and sizes. */
  getCacheAdvice(): CacheAdvice[] {
    const { cacheStats, nodes, persistence } = this.#engine;
    return cacheAdvice(cacheStats, nodes, persistence.stored);
  }

  /** Ends an executor and loses its blocks, as a crash would. A new one takes its place. */
  async killExecutor(id: string): Promise<void> {
    this.#engine.scheduler.checkRunning();
    const { executors, stores } = this.#engine;
    const executor = executors.get(String(id));
    if (!executor)
      throw invalid("The executor's id", `one of ${executors.all.map((each) => `'${each.id}'`).join(', ')}`, id);
    await executors.kill(executor, 'it was ended by killExecutor()');
    await stores.whenCleared();
  }

  /** Rejects every running action with `CANCELLED`. What is cached stays, and later jobs run as usual. */
  cancelAllJobs(): void {
    this.#engine.scheduler.cancelAllJobs();
  }

  /** Cancels running jobs, ends the executors and frees everything but checkpoints and named caches. */
  async stop(): Promise<void> {
    const { log, ui } = this.#parts;
    log?.noteStorage();
    this.#stopping ??= Promise.all([this.#engine.stop(), ui?.close()]).finally(() => log?.close());
    await this.#stopping;
  }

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
