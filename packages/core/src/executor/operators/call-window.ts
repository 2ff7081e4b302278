import { setTimeout } from 'node:timers/promises';
import { BATCH_SIZE, type Batches } from '../../codec/block-codec.js';
import { MAX_BATCH_BYTES, Meter } from '../../memory/meter.js';
import type { Step, StepOperator } from '../../protocol/stage.js';
import { type Deferred, deferred } from '../../support/async.js';
import { AfterglowError, taskEnded } from '../../support/errors.js';
import { afterWaiting } from '../../support/patience.js';
import { checkIterable } from '../record-errors.js';
import type { Task } from '../task.js';
import { Permits } from './permits.js';

export type CallOperator = StepOperator<'mapAsync' | 'mapBatches'>;

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 10_000;
/** No call starts while results of this size wait for their turn. */
const MAX_WAITING_BYTES = 8 * MAX_BATCH_BYTES;
/** A failure that the action may not need waits this long for earlier calls before it is worth a warning. */
const QUIET_FAILURE_MS = 2000;

/** Errors of calls that have had all their retries. Another attempt at the task would only repeat the calls that worked. */
export const exhausted = new WeakSet<object>();

/** A call's records once it has succeeded, or its error. */
interface Call {
  records?: unknown[];
  error?: AfterglowError;
  bytes: number;
}

/** The calls of one partition that have been started, and whose results have yet to be taken. */
export class CallWindow {
  readonly #task: Task;
  readonly #step: Step;
  readonly #operator: CallOperator;
  readonly #fn: (argument: unknown) => unknown;
  readonly #neededCalls: number;
  readonly #permits: Permits;
  readonly #meter = new Meter();
  readonly #calls: Call[] = [];
  #change: Deferred<void> | undefined;
  #warning: NodeJS.Timeout | undefined;
  /** Once a call has failed, no more start. The earlier ones go on until the window is closed. */
  #state: 'open' | 'failed' | 'closed' = 'open';
  #fed = false;
  #taken = 0;
  #waitingBytes = 0;

  /** The action is sure to need the first `neededCalls` calls. */
  constructor(task: Task, step: Step, operator: CallOperator, fn: (argument: unknown) => unknown, neededCalls: number) {
    this.#task = task;
    this.#step = step;
    this.#operator = operator;
    this.#fn = fn;
    this.#neededCalls = neededCalls;
    this.#permits = new Permits(task, `calls/${step.id}`, operator.concurrency);
  }

  get isDone(): boolean {
    return this.#fed && this.#calls.length === 0;
  }

  changed(): Promise<void> {
    this.#change ??= deferred();
    return this.#change.promise;
  }

  takeFinished(): Call | undefined {
    const [call] = this.#calls;
    if (!call?.records && !call?.error) return undefined;
    this.#taken++;
    this.#waitingBytes -= call.bytes;
    this.#announce();
    return this.#calls.shift();
  }

  close(): void {
    this.#state = 'closed';
    clearInterval(this.#warning);
    this.#announce();
  }

  /** Starts a call for each record of `input`. Never rejects. */
  async feed(input: Batches): Promise<void> {
    try {
      for await (const batch of input) {
        for (const argument of batch) {
          while (this.#state === 'open' && this.#isFull()) await this.changed();
          if (this.#state !== 'open') return;
          const permit = await this.#permits.take();
          if (this.#state !== 'open') return this.#permits.give(permit);
          void this.#run(argument, permit);
          if (this.#task.isPauseDue()) await this.#task.pause();
          this.#task.throwIfOver();
        }
      }
    } catch (error) {
      this.#fail(...this.#enqueue(), this.#task.blame(this.#step, error));
    } finally {
      this.#fed = true;
      this.#announce();
    }
  }

  /** Calls run on past a slow one, but not far until the reader has shown that it wants more than a few. */
  #isFull(): boolean {
    const { size, concurrency } = this.#operator;
    const mostAhead = Math.min(Math.max(2 * concurrency, BATCH_SIZE / size), 4 * concurrency + this.#taken);
    return this.#calls.length >= mostAhead || this.#waitingBytes > MAX_WAITING_BYTES;
  }

  #enqueue(): [call: Call, position: number] {
    const call: Call = { bytes: 0 };
    return [call, this.#taken + this.#calls.push(call) - 1];
  }

  async #run(argument: unknown, permit: number): Promise<void> {
    const [call, position] = this.#enqueue();
    try {
      const result = await this.#withRetries(argument);
      call.records = this.#operator.kind === 'mapAsync' ? [result] : [...checkIterable(result, 'mapBatches')];
      call.bytes = this.#meter.sizeOf(call.records);
      this.#waitingBytes += call.bytes;
    } catch (thrown) {
      const error = this.#task.blame(this.#step, thrown);
      exhausted.add(error);
      this.#fail(call, position, error);
    }
    this.#permits.give(permit);
    this.#announce();
  }

  #fail(call: Call, position: number, error: AfterglowError): void {
    if (this.#state === 'closed') return;
    this.#state = 'failed';
    call.error = error;
    if (position < this.#neededCalls) {
      // It goes ahead of the earlier calls, and past the later steps, any of which may wait for ever.
      this.#calls.unshift(call);
      this.#task.fail(error);
    } else {
      const why = 'The job fails if it needs that record, which it knows once the earlier calls have ended.';
      this.#warning ??= afterWaiting(QUIET_FAILURE_MS, () => this.#task.warnOfFailure(error, why)).unref();
    }
  }

  async #withRetries(argument: unknown): Promise<unknown> {
    const { kind, retries } = this.#operator;
    const fn = this.#fn;
    for (let retry = 0; ; retry++) {
      try {
        return await fn(kind === 'mapBatches' && Array.isArray(argument) ? argument.slice() : argument);
      } catch (error) {
        if (retry === retries || error instanceof AfterglowError) throw error;
        const backoff = Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** retry);
        await setTimeout(backoff * (0.5 + Math.random() / 2), undefined, { signal: this.#task.signal });
        if (this.#state === 'closed') throw taskEnded();
      }
    }
  }

  #announce(): void {
    this.#change?.resolve();
    this.#change = undefined;
  }
}
