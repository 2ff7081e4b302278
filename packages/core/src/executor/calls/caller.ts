import { setImmediate, setTimeout } from 'node:timers/promises';
import type { CallingTask } from '../../protocol/calls.js';
import type { StepOperator } from '../../protocol/stage.js';
import { ignore } from '../../support/async.js';
import { AfterglowError, hasCode, taskEnded } from '../../support/errors.js';
import type { StepPartition } from '../operators/runner.js';
import { checkIterable, namingRecords } from '../record-errors.js';
import { retryAfterMs } from './retry-after.js';
import { callWithin } from './time-limit.js';

export type CallOperator = StepOperator<'mapAsync' | 'mapBatches'>;

/** The user's functions. The argument is a record, or a batch of them. */
export interface CallFunctions {
  call(argument: unknown): unknown;
  retryIf: ((error: unknown) => unknown) | undefined;
  onError: ((error: unknown, argument: unknown) => unknown) | undefined;
}

/** A call that has failed for good, with the last error of the user's function. */
export interface Failure {
  error: unknown;
}

/** Hears how one call for a memo ends. */
export interface Keeper {
  /** Set if this task has called for the same keys in vain. They are not tried again. */
  earlierFailure: Failure | undefined;
  /** Has the results stored, and resolves to them as a later run would get them. The call took `ms`. */
  keep(results: unknown[], ms: number): Promise<unknown[]>;
  /** There will be no results to keep. */
  abandon(failure?: Failure): void;
}

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 10_000;

/** Takes one call through its limits, its attempts and `onError`. */
export class Caller {
  readonly #at: StepPartition;
  readonly #operator: CallOperator;
  readonly #functions: CallFunctions;
  readonly #id: CallingTask;
  #inFlight = 0;
  #onIdle = ignore;
  #isStopped = false;

  constructor(at: StepPartition, operator: CallOperator, functions: CallFunctions) {
    this.#at = at;
    this.#operator = operator;
    this.#functions = functions;
    this.#id = { taskId: at.task.spec.id, rddId: at.step.id };
  }

  get isStopped(): boolean {
    return this.#isStopped;
  }

  /** Attempts in flight go on, but no more start. */
  stop(): void {
    this.#isStopped = true;
  }

  /** Resolves once the attempts now in flight have ended, and their results are on their way to the memo. */
  async whenIdle(): Promise<void> {
    if (this.#inFlight > 0) await new Promise<void>((resolve) => (this.#onIdle = resolve));
    await setImmediate();
  }

  /** Resolves to the records that come out for these. */
  async call(records: unknown[], keeper: Keeper | undefined): Promise<unknown[]> {
    try {
      const answer = keeper?.earlierFailure ?? (await this.#withRetries(records));
      if ('error' in answer) {
        keeper?.abandon(answer);
        return await this.#fallBack(answer.error, records);
      }
      const results = this.#resultsIn(answer.value, records, 'function');
      return keeper ? await keeper.keep(results, answer.ms) : results;
    } catch (error) {
      keeper?.abandon();
      throw hasCode(error, 'CANCELLED', 'CALL_LIMIT') ? error : namingRecords(error, records);
    }
  }

  /** Throws only errors that are not the user's function's. */
  async #withRetries(records: unknown[]): Promise<{ value: unknown; ms: number } | Failure> {
    const { task, step } = this.#at;
    const { driver, holds } = task.services;
    const { retries, rate, maxCalls } = this.#operator;
    const { retryIf } = this.#functions;
    if (maxCalls !== undefined) await driver.call('countCall', this.#id);
    for (let retry = 0; ; retry++) {
      if (rate) await driver.call('awaitTurn', this.#id);
      while (holds.isHeld(step.id)) await holds.wait(step.id, task.signal);
      this.#inFlight++;
      try {
        const startedAt = performance.now();
        const value = await this.#attempt(records, retry);
        return { value, ms: performance.now() - startedAt };
      } catch (error) {
        if (error instanceof AfterglowError) throw error;
        this.#holdIfAsked(error);
        this.#throwIfStopped();
        if (retry === retries || (retryIf && !(await retryIf(error)))) {
          task.metrics.callFailures++;
          return { error };
        }
      } finally {
        if (--this.#inFlight === 0) this.#onIdle();
      }
      const backoff = Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** retry);
      await setTimeout(backoff * (0.5 + Math.random() / 2), undefined, { signal: task.signal });
      this.#throwIfStopped();
    }
  }

  #attempt(records: unknown[], retry: number): unknown {
    const { task, step } = this.#at;
    const { timeoutMs, rate } = this.#operator;
    const { call } = this.#functions;
    try {
      this.#throwIfStopped();
      if (retry === 0) task.countCall(step);
      else task.metrics.callRetries++;
      const argument = this.#argumentOf(records);
      return timeoutMs === undefined ? call(argument) : callWithin(timeoutMs, () => call(argument));
    } finally {
      if (rate) task.services.driver.notify('attemptStarted', this.#id);
    }
  }

  #holdIfAsked(error: unknown): void {
    const { driver, holds } = this.#at.task.services;
    const ms = retryAfterMs(error);
    if (ms === undefined) return;
    holds.add(this.#id.rddId, ms);
    driver.notify('holdCalls', { ...this.#id, ms });
  }

  async #fallBack(error: unknown, records: unknown[]): Promise<unknown[]> {
    const { task, step, partition } = this.#at;
    const { onError } = this.#functions;
    if (!onError) throw error;
    const results = this.#resultsIn(await onError(error, this.#argumentOf(records)), records, 'onError');
    task.services.driver.notify('fellBack', { rddId: step.id, partition });
    return results;
  }

  /** Each attempt gets an array of its own, which it may change. */
  #argumentOf(records: unknown[]): unknown {
    return this.#operator.kind === 'mapAsync' ? records[0] : records.slice();
  }

  #resultsIn(value: unknown, records: unknown[], source: 'function' | 'onError'): unknown[] {
    const { kind, memo } = this.#operator;
    if (kind === 'mapAsync') return [value];
    const results = [...checkIterable(value, kind, source)];
    if (!memo || results.length === records.length) return results;
    throw new AfterglowError(
      'INVALID_RECORD',
      `With a memo, the ${source} given to mapBatches() must return one result for each record, in order, ` +
        `but it returned ${results.length} for ${records.length}. Return null for a record that has none.`,
    );
  }

  #throwIfStopped(): void {
    if (this.#isStopped || this.#at.task.signal.aborted) throw taskEnded();
  }
}
