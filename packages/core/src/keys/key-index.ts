// Tables of our own, because a `Map` compares objects by identity, and hashes a string that it has not seen before in a
// call out of compiled code. Whole numbers, strings and tuples each have a quicker way than other keys.

import { clone } from '../codec/clone.js';
import { typesInUse } from '../codec/types-in-use.js';
import { hashKey, isInteger, keysEqual } from './hash.js';
import { IntegerTable } from './integer-table.js';
import { FREE, Slots } from './slots.js';
import { TextTable } from './text-table.js';
import { GUESSES, haveSameParts, signatureOf } from './tuples.js';

/** Numbers distinct keys 0, 1, 2… in order of first sight, comparing them by value. */
export class KeyIndex {
  readonly keys: unknown[] = [];
  /** For 32-bit integers. */
  readonly integers = new IntegerTable(this.keys);
  readonly texts = new TextTable(this.keys);
  readonly #others = new Slots();
  /** By signature, the number of the tuple that last had it. */
  #guesses: Int32Array | undefined;

  /** The key's number. A new key gets the next one, which is the former `keys.length`. */
  add(key: unknown): number {
    if (typeof key === 'string') return this.texts.add(key);
    return isInteger(key) ? this.integers.add(key | 0) : this.addOther(key);
  }

  /** For a key that is neither of those. */
  addOther(key: unknown): number {
    if (!Array.isArray(key) || this.keys.length === 0 || this.keys.length > GUESSES) return this.#addByHash(key);
    // An instance of a type may be more than its elements.
    if (typesInUse().hasArrays) return this.#addByHash(key);
    this.#guesses ??= new Int32Array(GUESSES);
    const signature = signatureOf(key);
    if (!haveSameParts(this.keys[this.#guesses[signature]], key)) this.#guesses[signature] = this.#addByHash(key);
    return this.#guesses[signature];
  }

  /** The number of a key that is an object, or -1. */
  find(key: object): number {
    return this.#others.numberAt(this.#slotOf(key, hashKey(key)));
  }

  #addByHash(key: unknown): number {
    const hash = hashKey(key);
    const slot = this.#slotOf(key, hash);
    if (this.#others.numberAt(slot) !== FREE) return this.#others.numberAt(slot);
    const number = this.keys.push(clone(key)) - 1;
    this.#others.fill(slot, hash, 0, number);
    return number;
  }

  #slotOf(key: unknown, hash: number): number {
    const slots = this.#others;
    for (let slot = slots.first(hash); ; slot = slots.next(slot)) {
      slot = slots.search(slot, hash, 0);
      const number = slots.numberAt(slot);
      if (number === FREE || keysEqual(this.keys[number], key)) return slot;
    }
  }
}
