import { compareKeys } from './compare.js';
import { sortOrder } from './sort-order.js';

interface Entry {
  key: unknown;
  record: unknown;
  arrival: number;
}

/** Keeps the `count` records with the least or the greatest keys. Of equal keys, the earlier wins. */
export class Extremes {
  readonly #count: number;
  readonly #sign: number;
  /** Once there are `count`, a heap with the worst first. */
  #entries: Entry[] = [];
  #arrivals = 0;
  /** The worst key, if the heap is full and that is a number. */
  #worstNumber = Number.NaN;

  constructor(count: number, greatest: boolean) {
    this.#count = count;
    this.#sign = greatest ? -1 : 1;
  }

  wouldKeep(key: unknown): boolean {
    // Nearly every record ends here, so numbers do without the call.
    if (typeof key === 'number' && this.#sign * key >= this.#sign * this.#worstNumber) return false;
    return this.#entries.length < this.#count || this.#sign * compareKeys(key, this.#entries[0].key) < 0;
  }

  add(key: unknown, record: unknown): void {
    if (!this.wouldKeep(key)) return;
    const entry = { key, record, arrival: this.#arrivals++ };
    if (this.#entries.length === this.#count) this.#replaceWorst(entry);
    else if (this.#entries.push(entry) === this.#count) this.#entries = this.#sorted().reverse();
    else return;
    const worst = this.#entries[0].key;
    this.#worstNumber = typeof worst === 'number' ? worst : Number.NaN;
  }

  /** Keys and records, the most extreme first. */
  best(): [key: unknown, record: unknown][] {
    return this.#sorted().map(({ key, record }) => [key, record]);
  }

  #sorted(): Entry[] {
    const entries = this.#entries.toSorted((a, b) => a.arrival - b.arrival);
    const keys = entries.map(({ key }) => key);
    return Array.from(sortOrder(keys, this.#sign > 0), (position) => entries[position]);
  }

  #replaceWorst(entry: Entry): void {
    const heap = this.#entries;
    let at = 0;
    for (let child = 1; child < heap.length; at = child, child = 2 * at + 1) {
      if (child + 1 < heap.length && this.#isWorse(heap[child + 1], heap[child])) child++;
      if (!this.#isWorse(heap[child], entry)) break;
      heap[at] = heap[child];
    }
    heap[at] = entry;
  }

  #isWorse(a: Entry, b: Entry): boolean {
    return (this.#sign * compareKeys(a.key, b.key) || a.arrival - b.arrival) > 0;
  }
}
