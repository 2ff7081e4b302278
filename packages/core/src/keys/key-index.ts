import { clone, detach } from '../codec/clone.js';
import { mix } from '../support/random.js';
import { hashKey, keysEqual } from './hash.js';

/** Numbers distinct keys 0, 1, 2… in order of first sight, comparing them by value. */
export class KeyIndex {
  readonly keys: unknown[] = [];
  /** V8 hashes a string faster than we can. */
  readonly #strings = new Map<string, number>();
  /** Open addressing for all other keys: pairs of a hash and a number plus one. Zero marks a free slot. */
  #slots = new Int32Array(64);
  #filled = 0;

  /** The key's number. A new key gets the next one, which is the former `keys.length`. */
  add(key: unknown): number {
    if (typeof key === 'string') return this.#strings.get(key) ?? this.#addString(detach(key));
    const hash = hashKey(key);
    const slot = this.#slotOf(key, hash);
    if (this.#slots[slot + 1] !== 0) return this.#slots[slot + 1] - 1;
    this.#slots[slot] = hash;
    this.#slots[slot + 1] = this.keys.push(key === 0 ? 0 : clone(key));
    if (++this.#filled * 4 > this.#slots.length) this.#grow();
    return this.keys.length - 1;
  }

  /** The key's number, or -1. */
  find(key: unknown): number {
    if (typeof key === 'string') return this.#strings.get(key) ?? -1;
    return this.#slots[this.#slotOf(key, hashKey(key)) + 1] - 1;
  }

  #addString(key: string): number {
    this.#strings.set(key, this.keys.length);
    return this.keys.push(key) - 1;
  }

  #slotOf(key: unknown, hash: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    // The keys of one partition agree in the low bits of their hash, so it is mixed again.
    let slot = mix(hash) & mask;
    while (slots[slot + 1] !== 0 && !(slots[slot] === hash && keysEqual(this.keys[slots[slot + 1] - 1], key))) {
      slot = (slot + 2) & mask;
    }
    return slot;
  }

  #grow(): void {
    const old = this.#slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = mix(old[from]) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.#slots = slots;
  }
}
