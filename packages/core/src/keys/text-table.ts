// A string of up to eight one-byte characters is held in its slot, and so is found without a look at the stored key.
// In a large table, each such look is a wait for memory.
import { clone } from '../codec/clone.js';
import { hashText } from './hash.js';
import { FREE, GOLDEN_RATIO, Slots } from './slots.js';

const MAX_SHORT = 8;
/** In place of the characters before a short string's last four. Those never end in a zero after another. */
const LONG = 0x100;

/** Numbers strings, as their places in `keys`. */
export class TextTable {
  readonly #keys: unknown[];
  readonly #slots = new Slots();

  constructor(keys: unknown[]) {
    this.#keys = keys;
  }

  add(text: string): number {
    if (text.length > MAX_SHORT) return this.#addLong(text);
    let high = 0;
    let low = 0;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code === 0 || code > 255) return this.#addLong(text);
      high = (high << 8) | (low >>> 24);
      low = (low << 8) | code;
    }
    // Each step can be undone, so the hash and `high` tell all of the string.
    const mixed = Math.imul(low + Math.imul(high, GOLDEN_RATIO), GOLDEN_RATIO);
    const hash = Math.imul(mixed ^ (mixed >>> 16), GOLDEN_RATIO);
    const slots = this.#slots;
    const slot = slots.search(slots.first(hash), hash, high);
    const number = slots.numberAt(slot);
    return number !== FREE ? number : this.#insert(text, slot, hash, high);
  }

  #addLong(text: string): number {
    const slots = this.#slots;
    const hash = hashText(text);
    for (let slot = slots.first(hash); ; slot = slots.next(slot)) {
      slot = slots.search(slot, hash, LONG);
      const number = slots.numberAt(slot);
      if (number === FREE) return this.#insert(text, slot, hash, LONG);
      if (this.#keys[number] === text) return number;
    }
  }

  #insert(text: string, slot: number, hash: number, bits: number): number {
    const number = this.#keys.push(clone(text)) - 1;
    this.#slots.fill(slot, hash, bits, number);
    return number;
  }
}
