// Whole-number keys, such as ids, mostly lie close together. Those are looked up by position, with no hash and no search.
import { isInteger } from './hash.js';
import { FREE, GOLDEN_RATIO, Slots } from './slots.js';

/** Keys are close together if at least one in this many numbers of their range is a key. */
const MAX_SPREAD = 16;
const FIRST_REVIEW = 256;

/** Numbers 32-bit integers, as their places in `keys`. */
export class IntegerTable {
  readonly #keys: unknown[];
  #least = 0;
  /** For each key from `#least` on. Narrow while the numbers allow, so that more of it stays in the processor's cache. */
  #numbers: Uint16Array | Int32Array = new Uint16Array(0);
  /** One bit for each of those. It stays in the processor's cache, so that the next record need not wait for this one. */
  #isPresent = new Int32Array(0);
  #outliers = new Slots();
  #count = 0;
  #reviewAt = FIRST_REVIEW;

  constructor(keys: unknown[]) {
    this.#keys = keys;
  }

  add(key: number): number {
    const at = key - this.#least;
    if (at < 0 || at >= this.#numbers.length) return this.#addOutlier(key);
    if ((this.#isPresent[at >> 5] & (1 << at)) !== 0) return this.#numbers[at];
    this.#count++;
    return this.#place(at, this.#keys.push(key) - 1);
  }

  #place(at: number, number: number): number {
    if (number > 0xffff && this.#numbers instanceof Uint16Array) this.#numbers = new Int32Array(this.#numbers);
    this.#isPresent[at >> 5] |= 1 << at;
    this.#numbers[at] = number;
    return number;
  }

  #addOutlier(key: number): number {
    const slots = this.#outliers;
    const hash = Math.imul(key, GOLDEN_RATIO);
    const slot = slots.search(slots.first(hash), hash, 0);
    if (slots.numberAt(slot) !== FREE) return slots.numberAt(slot);
    const number = this.#keys.push(key) - 1;
    slots.fill(slot, hash, 0, number);
    if (++this.#count >= this.#reviewAt) this.#review();
    return number;
  }

  /** Widens the range to all the keys, if they are close together. It leaves room above, since ids tend to count up. */
  #review(): void {
    const keys = this.#keys;
    this.#reviewAt = this.#count + keys.length;
    let [least, most] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    for (const key of keys) {
      if (!isInteger(key)) continue;
      if (key < least) least = key;
      if (key > most) most = key;
    }
    if (most - least > MAX_SPREAD * this.#count) return;
    const length = most - least + 1 + this.#count;
    this.#least = least | 0;
    this.#numbers = new Uint16Array(length);
    this.#isPresent = new Int32Array((length >> 5) + 1);
    this.#outliers = new Slots();
    for (let number = 0; number < keys.length; number++) {
      const key = keys[number];
      if (isInteger(key)) this.#place(key - least, number);
    }
  }
}
