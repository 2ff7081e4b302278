import type { Values } from '../protocol/sinks.js';
import { type Deferred, deferred, ignore } from '../support/async.js';
import { AfterglowError } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { indices } from '../support/shares.js';
import type { ActionResults } from './scheduling.js';

/** The partitions of an RDD, for a reader that takes them in order and may stop at any time. */
export class StreamedResults implements ActionResults<'collect'> {
  readonly hasEnough = false;
  readonly isCutShort = false;
  readonly pace = { end: 0, onChange: ignore };
  readonly #missing: Set<number>;
  readonly #untaken = new Map<number, Deferred<Values | AfterglowError>>();
  #stopped: { error: unknown } | undefined;

  constructor(from: number, end: number) {
    this.#missing = new Set(indices(end).slice(from));
  }

  get missing(): number[] {
    return [...this.#missing];
  }

  /** A failure waits for the reader, who may never get that far. */
  add(partition: number, ending: Values | AfterglowError): void {
    this.#missing.delete(partition);
    remember(this.#untaken, partition, deferred).resolve(ending);
  }

  /** No more will be added. */
  stop(error: unknown): void {
    this.#stopped = { error };
    for (const { reject } of this.#untaken.values()) reject(error);
  }

  /** Lets this partition start, and those up to `ahead` after it. */
  async take(partition: number, ahead: number): Promise<Values> {
    if (this.#stopped && this.#missing.has(partition)) throw this.#stopped.error;
    // It never shrinks, since a partition that has started may have to start again.
    this.pace.end = Math.max(this.pace.end, partition + ahead + 1);
    this.pace.onChange();
    const ending = await remember(this.#untaken, partition, deferred).promise;
    this.#untaken.delete(partition);
    if (ending instanceof AfterglowError) throw ending;
    return ending;
  }
}
