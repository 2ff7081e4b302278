import { compareKeys } from './compare.js';
import { sortOrder } from './sort-order.js';

/** Keeps the `count` records with the least or the greatest keys. Of equal keys, the earlier wins. */
export class Extremes {
  readonly #count: number;
  readonly #greatest: boolean;
  readonly #shouldTrim: ((record: unknown) => boolean) | undefined;
  #entries: [key: unknown, record: unknown][] = [];
  /** Once enough records are held, the key that a new one has to beat. */
  #threshold: { key: unknown } | undefined;

  /** `shouldTrim` sees each record that is held beyond `count`, and returns true to have the surplus dropped now. */
  constructor(count: number, greatest: boolean, shouldTrim?: (record: unknown) => boolean) {
    this.#shouldTrim = shouldTrim;
    this.#count = count;
    this.#greatest = greatest;
  }

  wouldKeep(key: unknown): boolean {
    if (!this.#threshold) return true;
    const limit = this.#threshold.key;
    // Nearly every record ends here, so numbers do without the call.
    if (typeof key === 'number' && typeof limit === 'number' && (this.#greatest ? key <= limit : key >= limit))
      return false;
    const order = compareKeys(key, limit);
    return this.#greatest ? order > 0 : order < 0;
  }

  add(key: unknown, record: unknown): void {
    if (!this.wouldKeep(key)) return;
    const surplus = this.#entries.push([key, record]) - this.#count;
    if (surplus > this.#count + 32 || (surplus > 0 && this.#shouldTrim?.(record))) {
      this.#threshold = { key: this.best().at(-1)?.[0] };
    }
  }

  /** Keys and records, the most extreme first. */
  best(): [key: unknown, record: unknown][] {
    const entries = this.#entries;
    const order = sortOrder(
      entries.map(([key]) => key),
      !this.#greatest,
    );
    this.#entries = Array.from(order.subarray(0, this.#count), (position) => entries[position]);
    return this.#entries;
  }
}
