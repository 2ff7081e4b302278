import { setImmediate } from 'node:timers/promises';
import type { BlockCodec } from '../codec/block-codec.js';
import type { Reads } from '../columns/reads.js';
import type { CheckpointStore } from '../contracts/checkpointer.js';
import type { FileSystems } from '../files/file-systems.js';
import { ReuseCheck } from '../memory/reuse-check.js';
import type { Channel } from '../protocol/channel.js';
import {
  type DriverCalls,
  type ExecutorCalls,
  noMetrics,
  type RecordsRead,
  type TaskSpec,
  type Timing,
} from '../protocol/messages.js';
import type { TaskResult } from '../protocol/sinks.js';
import { type Stage, type Step, TIMED_EVERY } from '../protocol/stage.js';
import type { PageStore } from '../shuffle/page-store.js';
import { SpillFile, type Workspace } from '../shuffle/spill-file.js';
import type { BlockManager } from '../storage/block-manager.js';
import type { Scratch } from '../storage/scratch.js';
import { WorkingMemory } from '../storage/working-memory.js';
import { deferred, ignore } from '../support/async.js';
import { AfterglowError, internalError, taskEnded } from '../support/errors.js';
import { settledWithin } from '../support/patience.js';
import type { Holds } from './calls/holds.js';
import { asUserError } from './record-errors.js';
import type { AccumulatorTotals, Resources } from './resources.js';
import type { SharedClock } from './shared-clock.js';

/** What an executor offers its tasks. */
export interface Services {
  executorId: string;
  driver: Channel<DriverCalls, ExecutorCalls>;
  resources: Resources;
  /** The built-in encoding, for shuffles and results. Caches and checkpoints use `blocks.codec`. */
  codec: BlockCodec;
  blocks: BlockManager;
  pages: PageStore;
  scratch: Scratch;
  fileSystems: FileSystems;
  holds: Holds;
  clock: SharedClock;
  checkpoints(resource: string): Promise<CheckpointStore>;
}

export interface OpenStage extends Stage {
  stepsById: Map<number, Step>;
  /** The `RecordsRead` that its tasks on this executor have reported. */
  reportedReads: Set<string>;
}

/** A partition that is being stored as it passes. */
export interface OpenFill {
  state: 'read' | 'abandoned' | 'finishing';
  /** How many batches it has had, and the longest that it waited for one. */
  batches: number;
  longestWaitMs: number;
  /** Computes and stores the rest. Never rejects. */
  finish(): Promise<void>;
}

/** How long a task computes before it lets the executor serve its peers and hear of a cancellation. */
const SLICE_MS = 2;
/** How long a task that has ended waits for its iterators to close. One that takes longer closes in the background. */
const UNWIND_MS = 500;

/** One attempt at one partition of a stage. */
export class Task implements Workspace {
  readonly spec: TaskSpec;
  readonly stage: OpenStage;
  readonly services: Services;
  readonly signal: AbortSignal;
  readonly metrics = noMetrics();
  readonly timings: Timing[] = [];
  readonly reads: RecordsRead[] = [];
  readonly fills = new Set<OpenFill>();
  /** For each step that makes calls: starts no more of them, and waits for those in flight. */
  readonly finishCalls: (() => Promise<void>)[] = [];
  /** Set if the task cannot go on through no fault of its own, even if a user's function caught the error. */
  interruption: string | undefined;
  /** The file being read, for error messages. */
  file: string | undefined;
  readonly #cleanUps: (() => unknown)[] = [];
  readonly #unwinding = new Set<Promise<unknown>>();
  readonly #blamed = new WeakMap<object, Step>();
  readonly #result = deferred<TaskResult>();
  readonly #firstError = deferred<AfterglowError>();
  /** For each step that makes calls: how many of its records have their results. */
  #finished: Map<Step, number> | undefined;
  /** And how many calls it has made. */
  #calls: Map<Step, number> | undefined;
  readonly #startedAt = performance.now();
  readonly #joinedAt: number;
  #pausedAt = this.#startedAt;
  #hasEnded = false;

  /** `joinedAt` is the reading of the executor's clock. */
  constructor(spec: TaskSpec, stage: OpenStage, services: Services, signal: AbortSignal, joinedAt: number) {
    this.spec = spec;
    this.stage = stage;
    this.services = services;
    this.signal = signal;
    this.#joinedAt = joinedAt;
  }

  get runMs(): number {
    return performance.now() - this.#startedAt;
  }

  /** Its share of `runMs`, if other tasks overlap it. */
  get ownMs(): number {
    return this.services.clock.read() - this.#joinedAt;
  }

  step(id: number): Step {
    const step = this.stage.stepsById.get(id);
    if (!step) throw internalError(`stage ${this.stage.id} has no step ${id}`);
    return step;
  }

  isTimed({ timed }: Step): boolean {
    return timed !== undefined && this.spec.partition % TIMED_EVERY === 0;
  }

  /** Settles like `work`, unless `fail` comes first. */
  resultOf(work: Promise<TaskResult>): Promise<TaskResult> {
    this.letUnwind(work);
    work.then(this.#result.resolve, this.#result.reject);
    return this.#result.promise;
  }

  /** Fails the task now, whatever its steps are waiting for. */
  fail(error: AfterglowError): void {
    this.#result.reject(error);
  }

  /** Resolves once anything has failed, even if the action can do without it. */
  get firstError(): Promise<AfterglowError> {
    return this.#firstError.promise;
  }

  throwIfOver(): void {
    this.signal.throwIfAborted();
    if (this.#hasEnded) throw taskEnded();
  }

  isPauseDue(now: number = performance.now()): boolean {
    return now - this.#pausedAt > SLICE_MS;
  }

  async pause(): Promise<void> {
    if (this.isPauseDue()) {
      await setImmediate();
      this.#pausedAt = performance.now();
    }
    this.throwIfOver();
  }

  /** Returns the error to throw. */
  interrupt(reason: string): AfterglowError {
    this.interruption ??= reason;
    return new AfterglowError('BLOCK_DAMAGED', reason);
  }

  /** Returns the error to throw, and remembers the RDD in which it first arose. */
  blame(step: Step, error: unknown): AfterglowError {
    const blamed = asUserError(error);
    if (!this.#blamed.has(blamed)) this.#blamed.set(blamed, step);
    if (blamed.code !== 'CANCELLED') this.#firstError.resolve(blamed);
    return blamed;
  }

  culpritOf(error: AfterglowError): Step | undefined {
    return this.#blamed.get(error);
  }

  /** For an error that cannot fail the job yet. */
  warnOfFailure(error: AfterglowError, why: string): void {
    const step = this.culpritOf(error);
    const message = `Something failed in ${step?.label}, partition ${this.spec.partition} (${error.message}). ${why}`;
    this.services.driver.notify('warn', { code: 'FAILURE_PENDING', message, topic: `failing/${this.stage.id}` });
  }

  /** Watches the records of `step` while they are held back. With no step, they come from storage. */
  newReuseCheck(step: Step | undefined): ReuseCheck {
    return new ReuseCheck(() => {
      if (!step) return;
      const message =
        `A function changed a record of ${step.label} after it had passed it on, so the answer may be wrong. ` +
        'Make a new object for each record, as with yield { ...row }.';
      this.services.driver.notify('warn', { code: 'RECORD_REUSED', message, topic: `reused/${step.id}` });
    });
  }

  /** Tells the driver what a partition added to accumulators. Call it only when the partition is complete. */
  reportAccumulated(totals: AccumulatorTotals, step: Step | undefined, partition: number): void {
    if (totals.size === 0 || this.interruption || this.#hasEnded) return;
    const updates = this.services.codec.encode([totals]);
    this.services.driver.notify('accumulated', { taskId: this.spec.id, rddId: step?.id, partition, updates });
  }

  noteRead({ id: rddId }: Step, from: RecordsRead['from'], uses: Reads[] = ['whole']): void {
    const { reportedReads } = this.stage;
    if (!reportedReads.has(from + rddId)) this.reads.push({ rddId, from, uses });
    reportedReads.add(from + rddId);
  }

  countCall(step: Step): void {
    this.metrics.calls++;
    this.#calls ??= new Map();
    this.#calls.set(step, (this.#calls.get(step) ?? 0) + 1);
  }

  /** The calls so far of `step` and of the steps that it is made from. */
  callsUpTo(step: Step): number {
    if (!this.#calls) return 0;
    const upstream = new Set([step]);
    for (const { inputs } of upstream)
      for (const input of inputs) if ('step' in input) upstream.add(this.step(input.step));
    return [...this.#calls].reduce((sum, [each, calls]) => sum + (upstream.has(each) ? calls : 0), 0);
  }

  countFinished(step: Step, records: number): void {
    this.#finished ??= new Map();
    this.#finished.set(step, (this.#finished.get(step) ?? 0) + records);
  }

  /** Of several steps that make calls, the one that has got furthest counts. */
  reportProgress(): void {
    const records = Math.max(0, ...(this.#finished?.values() ?? []));
    this.services.driver.notify('progress', { taskId: this.spec.id, metrics: { ...this.metrics }, records });
  }

  newMemory(): WorkingMemory {
    const memory = new WorkingMemory(this.services.blocks.stores.budget);
    this.onEnd(() => memory.release());
    return memory;
  }

  newSpillFile(): SpillFile {
    const file = new SpillFile(this.services.scratch, this.services.codec);
    this.onEnd(() => {
      this.metrics.spilledBytes += file.bytesWritten;
      return file.discard();
    });
    return file;
  }

  /** Runs when the task ends, however it ends. A cancelled task is not waited for, so `finally` is not enough. */
  onEnd(cleanUp: () => unknown): void {
    if (this.#hasEnded) Promise.resolve().then(cleanUp).catch(ignore);
    else this.#cleanUps.push(cleanUp);
  }

  /** Has `cleanUp` wait a little for work that may never end. */
  letUnwind(work: Promise<unknown>): void {
    const forget = (): void => void this.#unwinding.delete(work);
    this.#unwinding.add(work);
    work.then(forget, forget);
  }

  async cleanUp(): Promise<void> {
    this.#hasEnded = true;
    for (let cleanUp = this.#cleanUps.pop(); cleanUp; cleanUp = this.#cleanUps.pop()) await cleanUp();
    if (this.#unwinding.size > 0) await settledWithin(Promise.allSettled(this.#unwinding), UNWIND_MS);
  }
}
