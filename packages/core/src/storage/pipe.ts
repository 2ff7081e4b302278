import { type Deferred, deferred, ignore } from '../support/async.js';
import { AfterglowError } from '../support/errors.js';
import { settledWithin } from '../support/patience.js';

/** A cancelled task has to end before its executor is taken for stuck. */
const ABORT_MS = 500;

/** Feeds something that pulls chunks, such as `BlockStore.put`, from code that pushes them. */
export class Pipe<Result> {
  /** Bytes pushed so far. */
  size = 0;
  readonly #result: Promise<Result>;
  readonly #queue: Uint8Array[] = [];
  #ending: { error?: unknown } | undefined;
  #wakeReader: Deferred<void> | undefined;
  #wakeWriter: Deferred<void> | undefined;
  #settled = false;

  constructor(consume: (chunks: AsyncIterable<Uint8Array>) => Promise<Result>) {
    this.#result = (async () => consume(this.#chunks()))();
    this.#result.catch(ignore).then(() => {
      this.#settled = true;
      this.#wakeWriter?.resolve();
    });
  }

  /** Resolves once the consumer has taken the chunks. Rejects if it has failed. */
  async write(chunks: Uint8Array[]): Promise<void> {
    for (const chunk of this.#settled ? [] : chunks) {
      this.#queue.push(chunk);
      this.size += chunk.length;
    }
    if (this.#queue.length > 0 && !this.#settled) {
      this.#wakeWriter = deferred();
      this.#wakeReader?.resolve();
      await this.#wakeWriter.promise;
    }
    if (this.#settled) await this.#result;
  }

  end(): Promise<Result> {
    this.#ending ??= {};
    this.#wakeReader?.resolve();
    return this.#result;
  }

  /** Makes the consumer's iterator throw, so that it keeps nothing. After `end`, does nothing. */
  async abort(): Promise<void> {
    if (this.#settled) return;
    this.#ending ??= { error: new AfterglowError('CANCELLED', 'The block was left unfinished.') };
    await settledWithin(this.end(), ABORT_MS);
  }

  async *#chunks(): AsyncGenerator<Uint8Array> {
    for (;;) {
      if (this.#ending && 'error' in this.#ending) throw this.#ending.error;
      if (this.#queue.length > 0) {
        yield* this.#queue.splice(0);
        continue;
      }
      if (this.#ending) return;
      this.#wakeReader = deferred();
      this.#wakeWriter?.resolve();
      await this.#wakeReader.promise;
    }
  }
}
