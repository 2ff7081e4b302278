// A hash table of our own, because a `Map` compares objects by identity, and hashes a string that it has not
// seen before in a call out of compiled code, which costs several times as much as the loop in `hashKey`.
import { clone } from '../codec/clone.js';
import { hashKey, hashText, keysEqual } from './hash.js';

const FIRST_BITS = 5;
/** Up to here the table grows fourfold, since growing costs more than the room does. */
const QUICK_GROWTH_BITS = 17;

/** Numbers distinct keys 0, 1, 2… in order of first sight, comparing them by value. */
export class KeyIndex {
  readonly keys: unknown[] = [];
  /** Open addressing: pairs of a hash and a number plus one. Zero marks a free slot. */
  #slots = new Int32Array(2 << FIRST_BITS);
  #bits = FIRST_BITS;

  /** The key's number. A new key gets the next one, which is the former `keys.length`. */
  add(key: unknown): number {
    const hash = typeof key === 'string' ? hashText(key) : hashKey(key);
    const slot = this.#slotOf(key, hash);
    const found = this.#slots[slot + 1];
    return found !== 0 ? found - 1 : this.#insert(key, hash, slot);
  }

  /** The key's number, or -1. */
  find(key: unknown): number {
    return this.#slots[this.#slotOf(key, hashKey(key)) + 1] - 1;
  }

  #insert(key: unknown, hash: number, slot: number): number {
    const count = this.keys.push(key === 0 ? 0 : clone(key));
    this.#slots[slot] = hash;
    this.#slots[slot + 1] = count;
    if (count * 4 > this.#slots.length) this.#grow();
    return count - 1;
  }

  /** The high bits choose the slot, since the keys of one partition agree in the low ones. */
  #slotOf(key: unknown, hash: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let slot = (hash >>> (32 - this.#bits)) << 1;
    for (; slots[slot + 1] !== 0; slot = (slot + 2) & mask) {
      if (slots[slot] === hash && keysEqual(this.keys[slots[slot + 1] - 1], key)) break;
    }
    return slot;
  }

  #grow(): void {
    const old = this.#slots;
    this.#bits += this.#bits < QUICK_GROWTH_BITS ? 2 : 1;
    const slots = new Int32Array(2 << this.#bits);
    const mask = slots.length - 1;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] >>> (32 - this.#bits)) << 1;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.#slots = slots;
  }
}
