import { BATCH_SIZE } from '../codec/block-codec.js';

/** With more reducers, the typed arrays of one task could come to more than 4 MB, which no budget counts. */
const MAX_REDUCERS = 256;

/**
 * The keys, or the values, that wait to be encoded for one reducer. After a full batch of nothing but numbers, it keeps
 * them in one typed array, which it fills again and again. So a shuffle of numbers allocates nothing for each pair.
 */
export class BucketColumn {
  length = 0;
  #values: unknown[] = [];
  #numbers: Float64Array | undefined;
  readonly #mayKeepNumbers: boolean;

  constructor(reducers: number) {
    this.#mayKeepNumbers = reducers <= MAX_REDUCERS;
  }

  push(value: unknown): void {
    if (this.#numbers !== undefined && typeof value === 'number') this.#numbers[this.length++] = value;
    else this.#pushValue(value);
  }

  /** Empties it. The result is good until the next `push`. */
  take(): unknown[] | Float64Array {
    const { length } = this;
    const values = this.#values;
    this.length = 0;
    if (this.#numbers) return this.#numbers.subarray(0, length);
    this.#values = [];
    if (this.#mayKeepNumbers && length === BATCH_SIZE && values.every((value) => typeof value === 'number'))
      this.#numbers = new Float64Array(BATCH_SIZE);
    return values;
  }

  #pushValue(value: unknown): void {
    if (this.#numbers) this.#values = Array.from(this.#numbers.subarray(0, this.length));
    this.#numbers = undefined;
    this.length = this.#values.push(value);
  }
}
