// A hash table of our own, because a `Map` compares objects by identity, and hashes a string that it has not
// seen before in a call out of compiled code, which costs several times as much as the loop in `hashText`.
import { clone } from '../codec/clone.js';
import { hashKey, hashText, keysEqual } from './hash.js';
import { FREE, Slots } from './slots.js';

/** Multiplying by this odd number gives each 32-bit integer a hash of its own. */
const GOLDEN_RATIO = 0x9e3779b1 | 0;

/** Numbers distinct keys 0, 1, 2… in order of first sight, comparing them by value. Common kinds have a search of their own. */
export class KeyIndex {
  readonly keys: unknown[] = [];
  /** Apart from the others, so that an equal hash means an equal key. */
  readonly #integers = new Slots();
  readonly #others = new Slots();

  /** The key's number. A new key gets the next one, which is the former `keys.length`. */
  add(key: unknown): number {
    if (typeof key === 'string') return this.#addText(key);
    if (typeof key === 'number' && (key | 0) === key) return this.#addInteger(key | 0);
    const hash = hashOf(key);
    const slot = this.#slotOf(key, hash);
    const found = this.#others.numberAt(slot);
    return found !== FREE ? found : this.#insert(this.#others, slot, hash, clone(key));
  }

  /** The number of a key that is an object, or -1. */
  find(key: object): number {
    return this.#others.numberAt(this.#slotOf(key, hashOf(key)));
  }

  #addInteger(key: number): number {
    const slots = this.#integers;
    const hash = Math.imul(key, GOLDEN_RATIO);
    for (let slot = slots.first(hash); ; slot = slots.next(slot)) {
      const number = slots.numberAt(slot);
      if (number === FREE) return this.#insert(slots, slot, hash, key);
      if (slots.hashAt(slot) === hash) return number;
    }
  }

  #addText(key: string): number {
    const slots = this.#others;
    const hash = hashText(key);
    for (let slot = slots.first(hash); ; slot = slots.next(slot)) {
      const number = slots.numberAt(slot);
      if (number === FREE) return this.#insert(slots, slot, hash, clone(key));
      if (slots.hashAt(slot) === hash && this.keys[number] === key) return number;
    }
  }

  #slotOf(key: unknown, hash: number): number {
    const slots = this.#others;
    for (let slot = slots.first(hash); ; slot = slots.next(slot)) {
      const number = slots.numberAt(slot);
      if (number === FREE || (slots.hashAt(slot) === hash && areEqual(this.keys[number], key))) return slot;
    }
  }

  #insert(slots: Slots, slot: number, hash: number, key: unknown): number {
    const number = this.keys.push(key) - 1;
    slots.fill(slot, hash, number);
    return number;
  }
}

/** A tuple's parts are hashed in this loop, which V8 can inline, as it cannot the recursion in `hashKey`. */
function hashOf(key: unknown): number {
  if (!Array.isArray(key)) return hashKey(key);
  let hash = key.length;
  for (let i = 0; i < key.length; i++) {
    const part = key[i];
    const ofPart =
      typeof part === 'string'
        ? hashText(part)
        : typeof part === 'number' && (part | 0) === part
          ? part | 0
          : hashKey(part, 1);
    hash = Math.imul((hash ^ (hash >>> 15)) + ofPart, GOLDEN_RATIO);
  }
  return hash;
}

function areEqual(known: unknown, key: unknown): boolean {
  if (!Array.isArray(known) || !Array.isArray(key)) return keysEqual(known, key);
  for (let i = 0; i < key.length; i++) if (known[i] !== key[i]) return keysEqual(known, key);
  return known.length === key.length;
}
