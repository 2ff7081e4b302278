export const FREE = -1;

const FIRST_BITS = 3;
/** Up to here the table grows fourfold, since growing costs more than the room does. */
const QUICK_GROWTH_BITS = 17;

/** The slots of a hash table with open addressing, each with a hash and a number. At least half of them are free. */
export class Slots {
  /** Pairs of a hash and a number plus one. */
  #cells = new Int32Array(2 << FIRST_BITS);
  #shift = 32 - FIRST_BITS;
  #count = 0;

  /** The high bits choose it, since the keys of one partition agree in the low ones. */
  first(hash: number): number {
    return (hash >>> this.#shift) << 1;
  }

  next(slot: number): number {
    return (slot + 2) & (this.#cells.length - 1);
  }

  hashAt(slot: number): number {
    return this.#cells[slot];
  }

  numberAt(slot: number): number {
    return this.#cells[slot + 1] - 1;
  }

  /** For a free slot. Afterwards, all slots may have moved. */
  fill(slot: number, hash: number, number: number): void {
    this.#cells[slot] = hash;
    this.#cells[slot + 1] = number + 1;
    if (++this.#count * 4 > this.#cells.length) this.#grow();
  }

  #grow(): void {
    const old = this.#cells;
    this.#shift -= 32 - this.#shift < QUICK_GROWTH_BITS ? 2 : 1;
    const cells = new Int32Array(2 << (32 - this.#shift));
    this.#cells = cells;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = this.first(old[from]);
      while (cells[slot + 1] !== 0) slot = this.next(slot);
      cells[slot] = old[from];
      cells[slot + 1] = old[from + 1];
    }
  }
}
