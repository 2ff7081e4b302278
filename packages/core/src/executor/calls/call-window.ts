import { BATCH_SIZE, type Batches } from '../../codec/block-codec.js';
import { MAX_BATCH_BYTES, Meter } from '../../memory/meter.js';
import { type Deferred, deferred } from '../../support/async.js';
import type { AfterglowError } from '../../support/errors.js';
import { afterWaiting } from '../../support/patience.js';
import type { StepPartition } from '../operators/runner.js';
import type { Caller, CallOperator, Keeper } from './caller.js';
import { Permits } from './permits.js';

/** No call starts while results of this size wait for their turn. */
const MAX_WAITING_BYTES = 8 * MAX_BATCH_BYTES;
/** A failure that the action may not need waits this long for earlier calls before it is worth a warning. */
const QUIET_FAILURE_MS = 2000;

/** Errors of calls that have had all their retries. Another attempt at the task would only repeat the calls that worked. */
export const exhausted = new WeakSet<object>();

/** Records or an error. A call has neither until it has ended. */
export interface Outcome {
  records?: unknown[];
  error?: AfterglowError;
}

export interface Call extends Outcome {
  bytes: number;
}

/** Decides which calls a partition needs, and gives their results in the order of its records. */
export interface CallResults {
  readonly isDone: boolean;
  /** Starts calls for the records of `input`. Never rejects. */
  feed(input: Batches): Promise<void>;
  /** What comes next, if it is ready. */
  take(): Outcome | undefined;
  waitForMore(): Promise<void>;
}

/**
 * The calls of one partition that have been started, and whose results have yet to be taken. A call's position says
 * where in the partition's output it belongs. For `mapBatches` only the order matters, since all or none are `needed`.
 */
export class CallWindow {
  /** The action is sure to need the positions below this. */
  readonly needed: number;
  /** A failure that goes ahead of the earlier calls, and past the later steps, any of which may wait for ever. */
  fatal: Outcome | undefined;
  readonly #at: StepPartition;
  readonly #operator: CallOperator;
  readonly #caller: Caller;
  readonly #permits: Permits;
  readonly #meter = new Meter();
  #change: Deferred<void> | undefined;
  #warning: NodeJS.Timeout | undefined;
  #end = Number.POSITIVE_INFINITY;
  #untaken = 0;
  #taken = 0;
  #waitingBytes = 0;

  constructor(at: StepPartition, operator: CallOperator, caller: Caller, needed: number) {
    this.needed = needed;
    this.#at = at;
    this.#operator = operator;
    this.#caller = caller;
    this.#permits = new Permits(at);
  }

  /** No call starts at or beyond this position: that of the first failure, or zero once the window is closed. */
  get end(): number {
    return this.#end;
  }

  get isEmpty(): boolean {
    return this.#untaken === 0;
  }

  /** How many more calls may start. They run on past a slow one, but not far until the reader has shown that it wants more than a few. */
  get room(): number {
    const { size, concurrency } = this.#operator;
    const mostAhead = Math.min(Math.max(2 * concurrency, Math.ceil(BATCH_SIZE / size)), 4 * concurrency + this.#taken);
    return this.#waitingBytes > MAX_WAITING_BYTES ? 0 : Math.max(0, mostAhead - this.#untaken);
  }

  /** Resolves at the next `announce`. */
  changed(): Promise<void> {
    this.#change ??= deferred();
    return this.#change.promise;
  }

  announce(): void {
    this.#change?.resolve();
    this.#change = undefined;
  }

  /** Waits for a permit, and then starts a call, unless it is beyond the end. One caller at a time. */
  start(records: unknown[], position: number, keeper?: Keeper): Call | undefined | Promise<Call | undefined> {
    const startWith = (permit: number): Call | undefined => {
      if (position >= this.#end) return void this.#permits.give(permit);
      const call: Call = { bytes: 0 };
      this.#untaken++;
      void this.#run(call, records, position, keeper, permit);
      return call;
    };
    // A promise costs about as much as all the rest of a quick call.
    const permit = this.#permits.take();
    return typeof permit === 'number' ? startWith(permit) : permit.then(startWith);
  }

  /** Call when the reader has all of a call's results. */
  took(call: Call): void {
    this.#untaken--;
    this.#taken++;
    this.#waitingBytes -= call.bytes;
    this.announce();
  }

  /** Returns the error to throw at that position. The earlier calls go on until the window is closed. */
  fail(position: number, thrown: unknown): AfterglowError {
    const { task, step } = this.#at;
    const error = task.blame(step, thrown);
    if (this.#caller.isStopped) return error;
    this.#end = Math.min(this.#end, position);
    this.announce();
    // The limit is no reason to drop the calls before it.
    if (error.code === 'CALL_LIMIT') return error;
    if (position < this.needed) {
      this.fatal ??= { error };
      task.fail(error);
    } else {
      const why = 'The job is waiting for earlier calls to end, and will then fail if it needs this record.';
      this.#warning ??= afterWaiting(QUIET_FAILURE_MS, () => task.warnOfFailure(error, why)).unref();
    }
    return error;
  }

  close(): void {
    this.#end = 0;
    this.#caller.stop();
    clearInterval(this.#warning);
    this.announce();
  }

  async #run(
    call: Call,
    records: unknown[],
    position: number,
    keeper: Keeper | undefined,
    permit: number,
  ): Promise<void> {
    const { task, step } = this.#at;
    try {
      const results = await this.#caller.call(records, keeper);
      call.bytes = this.#meter.sizeOf(results);
      call.records = results;
      this.#waitingBytes += call.bytes;
      task.countFinished(step, records.length);
    } catch (thrown) {
      const error = task.blame(step, thrown);
      exhausted.add(error);
      call.error = this.fail(position, error);
    }
    this.#permits.give(permit);
    this.announce();
  }
}
