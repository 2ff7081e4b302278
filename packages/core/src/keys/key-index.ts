// Tables of our own, because a `Map` compares objects by identity, and hashes a string that it has not seen before in a
// call out of compiled code. In a large table, most of the time goes to waiting for memory, so the commonest kinds of
// key are found without a look at the key that is stored.
import { clone } from '../codec/clone.js';
import { hashKey, hashText, keysEqual } from './hash.js';
import { IntegerTable, isInteger } from './integer-table.js';
import { FREE, GOLDEN_RATIO, Slots } from './slots.js';
import { GUESSES, haveSameParts, signatureOf } from './tuples.js';

/** This many characters of a byte each fit in a slot. */
const MAX_SHORT_TEXT = 8;

/** Numbers distinct keys 0, 1, 2… in order of first sight, comparing them by value. */
export class KeyIndex {
  readonly keys: unknown[] = [];
  #integers: IntegerTable | undefined;
  /** By signature, the number of the tuple that last had it. */
  #guesses: Int32Array | undefined;
  readonly #shortTexts = new Slots();
  readonly #others = new Slots();

  /** The key's number. A new key gets the next one, which is the former `keys.length`. */
  add(key: unknown): number {
    if (typeof key === 'string') return this.addText(key);
    return isInteger(key) ? this.addInteger(key) : this.addOther(key);
  }

  /** For a 32-bit integer. */
  addInteger(key: number): number {
    this.#integers ??= new IntegerTable(this.keys);
    return this.#integers.add(key | 0);
  }

  addText(key: string): number {
    if (key.length > MAX_SHORT_TEXT) return this.#addLongText(key);
    let high = 0;
    let low = 0;
    for (let i = 0; i < key.length; i++) {
      const code = key.charCodeAt(i);
      if (code === 0 || code > 255) return this.#addLongText(key);
      high = (high << 8) | (low >>> 24);
      low = (low << 8) | code;
    }
    // Each step can be undone, so the hash and `high` tell all of the text.
    const mixed = Math.imul(low + Math.imul(high, GOLDEN_RATIO), GOLDEN_RATIO);
    const hash = Math.imul(mixed ^ (mixed >>> 16), GOLDEN_RATIO);
    const slots = this.#shortTexts;
    const slot = slots.search(slots.first(hash), hash, high);
    const number = slots.numberAt(slot);
    return number !== FREE ? number : this.#insert(slots, slot, hash, high, key);
  }

  /** For a key that is neither of those. */
  addOther(key: unknown): number {
    if (!Array.isArray(key) || this.keys.length === 0 || this.keys.length > GUESSES) return this.#addByHash(key);
    this.#guesses ??= new Int32Array(GUESSES);
    const signature = signatureOf(key);
    if (!haveSameParts(this.keys[this.#guesses[signature]], key)) this.#guesses[signature] = this.#addByHash(key);
    return this.#guesses[signature];
  }

  #addByHash(key: unknown): number {
    const hash = hashKey(key);
    const slot = this.#slotOf(key, hash);
    const number = this.#others.numberAt(slot);
    return number !== FREE ? number : this.#insert(this.#others, slot, hash, 0, key);
  }

  /** The number of a key that is an object, or -1. */
  find(key: object): number {
    return this.#others.numberAt(this.#slotOf(key, hashKey(key)));
  }

  #addLongText(key: string): number {
    const slots = this.#others;
    const hash = hashText(key);
    for (let slot = slots.first(hash); ; slot = slots.next(slot)) {
      slot = slots.search(slot, hash, 0);
      const number = slots.numberAt(slot);
      if (number === FREE) return this.#insert(slots, slot, hash, 0, key);
      if (this.keys[number] === key) return number;
    }
  }

  #slotOf(key: unknown, hash: number): number {
    const slots = this.#others;
    for (let slot = slots.first(hash); ; slot = slots.next(slot)) {
      slot = slots.search(slot, hash, 0);
      const number = slots.numberAt(slot);
      if (number === FREE || keysEqual(this.keys[number], key)) return slot;
    }
  }

  #insert(slots: Slots, slot: number, hash: number, bits: number, key: unknown): number {
    const number = this.keys.push(clone(key)) - 1;
    slots.fill(slot, hash, bits, number);
    return number;
  }
}
