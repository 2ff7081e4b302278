// mapAsync and mapBatches: calls overlap up to a job-wide limit, and their results come out in order.
import { setTimeout } from 'node:timers/promises';
import { BATCH_SIZE, type Batch, type Batches } from '../../codec/block-codec.js';
import type { CallOperator } from '../../protocol/operators.js';
import type { Step } from '../../protocol/stage.js';
import { type Deferred, deferred } from '../../support/async.js';
import { AfterglowError } from '../../support/errors.js';
import { Batcher } from '../fused.js';
import { checkIterable } from '../record-errors.js';
import type { Ledger } from '../resources.js';
import type { Task } from '../task.js';
import { Permits } from './permits.js';

const FIRST_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 10_000;

/** Errors of calls that have had all their retries. Another attempt at the task would only repeat the calls that worked. */
export const exhausted = new WeakSet<object>();

/** A call's records once it has succeeded, or its error. */
interface Call {
  records?: Iterable<unknown>;
  failure?: { error: unknown };
}

export async function* runCalls(
  task: Task,
  step: Step,
  operator: CallOperator,
  partition: number,
  input: Batches,
): AsyncGenerator<Batch> {
  const ledger: Ledger = new Map();
  const fn = await task.services.resources.revive<(argument: unknown) => unknown>(operator.code, ledger);
  const window = new CallWindow(task, step, operator, fn);
  const feeding = window.feed(input);
  const batcher = new Batcher();
  try {
    for (;;) {
      const call = window.takeFinished();
      if (call?.records) for (const record of call.records) batcher.records.push(record);
      // What is ready goes on before any wait, so that the next step can work meanwhile.
      if (call?.records ? batcher.isDue(performance.now()) : batcher.records.length > 0) yield batcher.take();
      else if (!call && !window.isDone) await window.changed();
      if (call?.failure) throw call.failure.error;
      if (window.isDone && batcher.records.length === 0) break;
    }
  } finally {
    window.stop();
    await feeding;
  }
  task.settle(ledger, step, partition);
}

class CallWindow {
  readonly #task: Task;
  readonly #step: Step;
  readonly #operator: CallOperator;
  readonly #fn: (argument: unknown) => unknown;
  readonly #permits: Permits;
  readonly #calls: Call[] = [];
  #change: Deferred<void> | undefined;
  #stopped = false;
  #fed = false;
  #taken = 0;

  constructor(task: Task, step: Step, operator: CallOperator, fn: (argument: unknown) => unknown) {
    this.#task = task;
    this.#step = step;
    this.#operator = operator;
    this.#fn = fn;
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
    if (!this.#calls[0]?.records && !this.#calls[0]?.failure) return undefined;
    this.#taken++;
    this.#announce();
    return this.#calls.shift();
  }

  stop(): void {
    this.#stopped = true;
    this.#announce();
  }

  /** Starts a call for each record or group of `input`. Never rejects. */
  async feed(input: Batches): Promise<void> {
    const { kind, size, concurrency } = this.#operator;
    // Calls run on past a slow one, but not far until the reader has shown that it wants more than a few.
    const mostAhead = Math.max(2 * concurrency, BATCH_SIZE / size);
    try {
      for await (const batch of kind === 'mapBatches' ? groupsOf(input, size) : input) {
        for (const argument of batch) {
          while (!this.#stopped && this.#calls.length >= Math.min(mostAhead, 4 * concurrency + this.#taken))
            await this.changed();
          if (this.#stopped) return;
          const permit = await this.#permits.take();
          if (this.#stopped) return this.#permits.give(permit);
          void this.#run(argument, permit);
          if (this.#task.isPauseDue()) await this.#task.pause();
          this.#task.signal.throwIfAborted();
        }
      }
    } catch (error) {
      this.#calls.push({ failure: { error } });
    } finally {
      this.#fed = true;
      this.#announce();
    }
  }

  async #run(argument: unknown, permit: number): Promise<void> {
    const call: Call = {};
    this.#calls.push(call);
    try {
      const result = await this.#withRetries(argument);
      call.records = this.#operator.kind === 'mapAsync' ? [result] : [...checkIterable(result, 'mapBatches')];
    } catch (thrown) {
      const error = this.#task.blame(this.#step, thrown);
      exhausted.add(error);
      call.failure = { error };
      this.#stopped = true;
    }
    this.#permits.give(permit);
    this.#announce();
  }

  async #withRetries(argument: unknown): Promise<unknown> {
    const { kind, retries } = this.#operator;
    const fn = this.#fn;
    for (let retry = 0; ; retry++) {
      try {
        return await fn(kind === 'mapBatches' ? (argument as Batch).slice() : argument);
      } catch (error) {
        if (retry === retries || error instanceof AfterglowError) throw error;
        const backoff = Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** retry);
        await setTimeout(backoff * (0.5 + Math.random() / 2), undefined, { signal: this.#task.signal });
      }
    }
  }

  #announce(): void {
    this.#change?.resolve();
    this.#change = undefined;
  }
}

/** Batches of one group each. */
async function* groupsOf(input: Batches, size: number): AsyncGenerator<Batch> {
  let group: Batch = [];
  for await (const batch of input) {
    for (const record of batch) {
      if (group.push(record) < size) continue;
      yield [group];
      group = [];
    }
  }
  if (group.length > 0) yield [group];
}
