import { sampleDigest } from './mutation-check.js';

const MAX_GAP = 4096;

/**
 * Notices, from a sample, that a record was changed while it was held back, as when a generator fills one row again
 * and again. The caller counts `countdown` down for each record, and calls `sample` at zero.
 */
export class ReuseCheck {
  countdown = 1;
  readonly #onChange: () => void;
  #gap = 1 / 2;
  #watched: { record: object; digest: number } | undefined;

  constructor(onChange: () => void) {
    this.#onChange = onChange;
  }

  sample(record: unknown): void {
    this.verify();
    this.#gap = Math.min(MAX_GAP, 2 * this.#gap);
    this.countdown = this.#gap;
    if (typeof record === 'object' && record !== null) this.#watched = { record, digest: sampleDigest(record) };
  }

  /** Call before the records are passed on, since a later step is free to change them. */
  verify(): void {
    const watched = this.#watched;
    this.#watched = undefined;
    if (watched && sampleDigest(watched.record) !== watched.digest) this.#onChange();
  }
}
