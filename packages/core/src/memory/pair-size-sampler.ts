import { estimateSize } from './estimate.js';
import { POINTER } from './heap-layout.js';
import { LARGE_RECORD_BYTES, Meter } from './meter.js';

/** How many small pairs may pass unmeasured. A prime, so as not to fall in step with the data. */
const MAX_STRIDE = 127;
/** The most bytes that one measurement stands for, so that large pairs are measured often. */
const BYTES_PER_SAMPLE = 32 * 1024;

/** Adds up the sizes of a stream of pairs, from samples. */
export class PairSizeSampler {
  /** A caller that can afford to miss a large pair decrements this itself, and calls `sample` at zero. */
  countdown = 1;
  bytes = 0;
  readonly #meter = new Meter();
  #stride = 1;

  sample(key: unknown, value: unknown): void {
    const size = 2 * POINTER + estimateSize(key) + estimateSize(value);
    this.bytes += size * this.#stride;
    this.#stride = Math.min(MAX_STRIDE, this.#stride + 2, Math.ceil(BYTES_PER_SAMPLE / size));
    this.countdown = this.#stride;
  }

  /** Returns whether `bytes` has grown. A large pair counts at once. */
  add(key: unknown, value: unknown): boolean {
    if (--this.countdown === 0) this.sample(key, value);
    else if (typeof key === 'number' && typeof value === 'number') return false;
    else {
      const size = this.#meter.sizeOf(key) + this.#meter.sizeOf(value);
      if (size <= LARGE_RECORD_BYTES) return false;
      this.bytes += size;
    }
    return true;
  }

  addAll(keys: unknown[], values: unknown[]): void {
    for (let i = 0; i < keys.length; i++) this.add(keys[i], values[i]);
  }
}
