// Sorting with a comparison function costs a call for each comparison. Numbers and strings can instead be
// packed, with their position, into 64-bit integers, which a typed array sorts natively.
import { compareKeys } from './compare.js';

/** Below this, packing does not repay its set-up. */
const MIN_PACKED = 24;

/** The positions of `keys` in sorted order. Equal keys keep their order, also when descending. */
export function sortOrder(keys: unknown[], ascending: boolean): Uint32Array {
  const order = new Uint32Array(keys.length);
  for (let i = 0; i < order.length; i++) order[i] = i;
  const sign = ascending ? 1 : -1;
  if (keys.every((key) => typeof key === 'string')) sortStrings(keys, order, sign);
  else if (keys.every((key) => typeof key === 'number')) sortNumbers(keys, order, sign);
  else sortByComparing(keys, order, sign);
  return order;
}

function sortByComparing(keys: unknown[], order: Uint32Array, sign: number): void {
  order.set(Array.from(order).sort((a, b) => sign * compareKeys(keys[a], keys[b])));
}

/**
 * Sorts `order` by a 32-bit rank of each key, then by position, and calls `onTie` for each run of equal ranks.
 * A position is the low half of its integer, as on every little-endian machine.
 */
function sortByRank(
  order: Uint32Array,
  sign: number,
  rankOf: (position: number) => number,
  onTie?: (run: Uint32Array) => void,
): void {
  const packed = new BigUint64Array(order.length);
  const halves = new Uint32Array(packed.buffer);
  for (let i = 0; i < order.length; i++) {
    halves[2 * i] = order[i];
    halves[2 * i + 1] = sign > 0 ? rankOf(order[i]) : ~rankOf(order[i]);
  }
  packed.sort();
  for (let i = 0; i < order.length; i++) order[i] = halves[2 * i];
  if (!onTie) return;
  for (let start = 0, end = 1; start < order.length; start = end++) {
    while (end < order.length && halves[2 * end + 1] === halves[2 * start + 1]) end++;
    if (end - start > 1) onTie(order.subarray(start, end));
  }
}

function sortNumbers(keys: number[], order: Uint32Array, sign: number): void {
  // Adding zero turns -0 into 0. With the sign bit set, or all bits of a negative flipped, the bits sort as the numbers do.
  const bits = new Int32Array(Float64Array.from(keys, (key) => key + 0).buffer);
  const half = (position: number, high: number): number => {
    if (Number.isNaN(keys[position])) return -1;
    return bits[2 * position + 1] < 0 ? ~bits[2 * position + high] : bits[2 * position + high] | (high << 31);
  };
  sortByRank(
    order,
    sign,
    (position) => half(position, 1),
    (run) =>
      run.length < MIN_PACKED ? sortFew(keys, run, sign) : sortByRank(run, sign, (position) => half(position, 0)),
  );
}

function sortStrings(keys: string[], all: Uint32Array, sign: number): void {
  const runs = [{ order: all, from: 0 }];
  for (let run = runs.pop(); run; run = runs.pop()) {
    const { order } = run;
    if (order.length < MIN_PACKED) {
      sortFew(keys, order, sign);
      continue;
    }
    const from = endOfCommonPrefix(keys, order, run.from);
    const { least, radix } = alphabetAt(keys, order, from);
    if (radix === 1) continue;
    const width = Math.min(WINDOW, Math.floor(31.99 / Math.log2(radix)));
    const rankOf = (position: number): number => {
      const key = keys[position];
      let rank = 0;
      for (let at = from; at < from + width; at++)
        rank = rank * radix + (at < key.length ? key.charCodeAt(at) - least + 1 : 0);
      return rank;
    };
    sortByRank(order, sign, rankOf, (tied) => runs.push({ order: tied, from: from + width }));
  }
}

/** The most characters that go into one rank. */
const WINDOW = 8;

function endOfCommonPrefix(keys: string[], order: Uint32Array, from: number): number {
  const first = keys[order[0]];
  let end = Math.max(from, first.length);
  for (let i = 1; i < order.length && end > from; i++) {
    const key = keys[order[i]];
    let at = from;
    while (at < end && key.charCodeAt(at) === first.charCodeAt(at)) at++;
    end = at;
  }
  return end;
}

/** A small alphabet fits more characters in a rank. Digit zero stands for the end of a string. */
function alphabetAt(keys: string[], order: Uint32Array, from: number): { least: number; radix: number } {
  let least = 0xffff;
  let most = -1;
  for (let i = 0; i < order.length; i++) {
    const key = keys[order[i]];
    for (let at = from, end = Math.min(key.length, from + WINDOW); at < end; at++) {
      const code = key.charCodeAt(at);
      if (code < least) least = code;
      if (code > most) most = code;
    }
  }
  return { least, radix: most < 0 ? 1 : most - least + 2 };
}

function sortFew(keys: unknown[], order: Uint32Array, sign: number): void {
  for (let i = 1; i < order.length; i++) {
    const position = order[i];
    let at = i;
    for (; at > 0 && sign * compareKeys(keys[order[at - 1]], keys[position]) > 0; at--) order[at] = order[at - 1];
    order[at] = position;
  }
}
