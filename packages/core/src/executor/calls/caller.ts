import { setTimeout } from 'node:timers/promises';
import type { CallingTask } from '../../protocol/calls.js';
import type { StepOperator } from '../../protocol/stage.js';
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

/** Hears how one call for a memo ends. */
export interface Keeper {
  /** Has the results remembered, and resolves to them as a later run would get them. */
  keep(results: unknown[]): Promise<unknown[]>;
  /** There will be no results to keep. */
  abandon(hasFailed: boolean): void;
}

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 10_000;

/** Takes one call through its limits, its attempts and `onError`. */
export class Caller {
  readonly #at: StepPartition;
  readonly #operator: CallOperator;
  readonly #functions: CallFunctions;
  readonly #id: CallingTask;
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

  /** Resolves to the records that come out for these. */
  async call(records: unknown[], keeper: Keeper | undefined): Promise<unknown[]> {
    const { driver } = this.#at.task.services;
    let isCounted = false;
    try {
      if (this.#operator.maxCalls !== undefined) {
        await driver.call('countCall', this.#id);
        isCounted = true;
      }
      const answer = await this.#withRetries(records);
      if ('error' in answer) {
        this.#at.task.metrics.callFailures++;
        keeper?.abandon(true);
        return await this.#fallBack(answer.error, records);
      }
      const results = this.#resultsIn(answer.value, records, 'function');
      return keeper ? await keeper.keep(results) : results;
    } catch (error) {
      keeper?.abandon(false);
      throw hasCode(error, 'CANCELLED', 'CALL_LIMIT') ? error : namingRecords(error, records);
    } finally {
      if (isCounted) driver.notify('callEnded', this.#id);
    }
  }

  /** Gives the last error of the user's function. Any other is thrown. */
  async #withRetries(records: unknown[]): Promise<{ value: unknown } | { error: unknown }> {
    const { task, step } = this.#at;
    const { driver, holds } = task.services;
    const { retries, rate } = this.#operator;
    const { retryIf } = this.#functions;
    for (let retry = 0; ; retry++) {
      if (rate) await driver.call('awaitTurn', this.#id);
      while (holds.isHeld(step.id)) await holds.wait(step.id, task.signal);
      const attempt = this.#attempt(records, retry);
      if (rate) driver.notify('attemptStarted', this.#id);
      try {
        return { value: await attempt };
      } catch (error) {
        if (error instanceof AfterglowError) throw error;
        this.#holdIfAsked(error);
        this.#throwIfStopped();
        if (retry === retries || (retryIf && !(await retryIf(error)))) return { error };
      }
      const backoff = Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** retry);
      await setTimeout(backoff * (0.5 + Math.random() / 2), undefined, { signal: task.signal });
      this.#throwIfStopped();
    }
  }

  async #attempt(records: unknown[], retry: number): Promise<unknown> {
    const { timeoutMs } = this.#operator;
    const { call } = this.#functions;
    this.#throwIfStopped();
    this.#at.task.metrics[retry === 0 ? 'calls' : 'callRetries']++;
    const argument = this.#argumentOf(records);
    return timeoutMs === undefined ? call(argument) : callWithin(timeoutMs, () => call(argument));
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
