// The parts of a key such as [country, status] are mostly a few strings that repeat, so their hashes are remembered.
import { hashKey, hashText, keysEqual } from './hash.js';
import { isInteger } from './integer-table.js';
import { GOLDEN_RATIO } from './slots.js';

const RECENT = 128;

export class TupleHasher {
  readonly #texts = new Array<string>(RECENT).fill('');
  readonly #hashes = new Int32Array(RECENT);

  hashOf(tuple: unknown[]): number {
    let hash = tuple.length;
    for (let i = 0; i < tuple.length; i++) {
      const part = tuple[i];
      const ofPart = typeof part === 'string' ? this.#ofText(part) : isInteger(part) ? part | 0 : hashKey(part, 1);
      hash = Math.imul((hash ^ (hash >>> 15)) + ofPart, GOLDEN_RATIO);
    }
    return hash;
  }

  #ofText(text: string): number {
    if (text.length === 0) return 0;
    const slot = (text.length * 31 + text.charCodeAt(0) * 7 + text.charCodeAt(text.length - 1)) & (RECENT - 1);
    if (this.#texts[slot] !== text) {
      this.#texts[slot] = text;
      this.#hashes[slot] = hashText(text);
    }
    return this.#hashes[slot];
  }
}

/** `keysEqual`, without its calls where two tuples have the very same parts. */
export function tuplesEqual(known: unknown, key: unknown): boolean {
  if (!Array.isArray(known) || !Array.isArray(key) || known.length !== key.length) return keysEqual(known, key);
  for (let i = 0; i < key.length; i++) if (known[i] !== key[i]) return keysEqual(known, key);
  return true;
}
