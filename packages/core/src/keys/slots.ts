export const FREE = -1;

/** So few that V8 keeps them on its heap, where making them costs little. */
const FIRST_BITS = 2;
/** Up to here the table grows fourfold, since growing costs more than the room does. */
const QUICK_GROWTH_BITS = 15;
const WORDS = 3;

/** The slots of a hash table with open addressing. Each has a hash, 32 more bits of its key, and a number. */
export class Slots {
  #count = 0;
  /** A number is held plus one, so that a slot of zeros is free. */
  #words = new Int32Array(WORDS << FIRST_BITS);
  #shift = 32 - FIRST_BITS;

  /** The high bits choose it, since the keys of one partition agree in the low ones. */
  first(hash: number): number {
    return (hash >>> this.#shift) * WORDS;
  }

  next(slot: number): number {
    return slot + WORDS === this.#words.length ? 0 : slot + WORDS;
  }

  /** The first slot from `slot` on that is free, or has this hash and these bits. */
  search(slot: number, hash: number, bits: number): number {
    const words = this.#words;
    let at = slot;
    while (words[at + 2] !== 0 && (words[at] !== hash || words[at + 1] !== bits)) at = this.next(at);
    return at;
  }

  numberAt(slot: number): number {
    return this.#words[slot + 2] - 1;
  }

  /** For a free slot. Afterwards, all slots may have moved. */
  fill(slot: number, hash: number, bits: number, number: number): void {
    this.#words[slot] = hash;
    this.#words[slot + 1] = bits;
    this.#words[slot + 2] = number + 1;
    if (++this.#count * 2 * WORDS > this.#words.length) this.#grow();
  }

  #grow(): void {
    const old = this.#words;
    this.#shift -= 32 - this.#shift < QUICK_GROWTH_BITS ? 2 : 1;
    const words = new Int32Array(WORDS << (32 - this.#shift));
    this.#words = words;
    for (let from = 0; from < old.length; from += WORDS) {
      if (old[from + 2] === 0) continue;
      let slot = this.first(old[from]);
      while (words[slot + 2] !== 0) slot = this.next(slot);
      for (let word = 0; word < WORDS; word++) words[slot + word] = old[from + word];
    }
  }
}

/** Multiplying by this odd number gives each 32-bit integer a hash of its own. */
export const GOLDEN_RATIO = 0x9e3779b1 | 0;
