import { type Entry, isPreferred, type SegmentBuilder } from './segment.js';

/** A file of results, as an open memo knows it. */
export interface Segment {
  readonly key: string;
  /** Its place in the index's list of segments. */
  readonly number: number;
  /** 0 for the function's own results, and higher for those that it took over. The lowest wins. */
  readonly rank: number;
  /** Where in the file the results start, and how many bytes they take. */
  resultsAt: number;
  resultBytes: number;
  /** The results, until the store has them. */
  unsaved?: Pick<SegmentBuilder, 'resultAt'>;
  /** Set once the file has been found missing or unreadable. */
  isLost?: boolean;
}

export function sizeOf({ resultsAt, resultBytes }: Segment): number {
  return resultsAt + resultBytes;
}

/** Where one result is. */
export interface Place extends Omit<Entry, 'key'> {
  segment: Segment;
  row: number;
}

/** A row is eight numbers of 32 bits: four for the key, and then these. */
const SEGMENT = 4;
const OFFSET = 5;
const LENGTH = 6;
const CHECKSUM = 7;
const ROW_WIDTH = 8;
const ROWS_PER_PAGE = 4096;

/**
 * Finds results by the digests of their keys, in at most 48 bytes each. A `Map` would take three times that, and stops
 * at 16 million. It keeps every result for a key, so that another can stand in for one that is lost.
 */
export class ResultIndex {
  readonly #segments: Segment[] = [];
  readonly #segmentKeys = new Set<string>();
  readonly #pages: Uint32Array[] = [];
  /** A hash table with linear probing, at most half full. Each slot is a row's number plus one, or zero. */
  #slots = new Uint32Array(1024);
  #rows = 0;

  addSegment(segment: Omit<Segment, 'number'>): Segment {
    const numbered = { ...segment, number: this.#segments.length };
    this.#segments.push(numbered);
    this.#segmentKeys.add(segment.key);
    return numbered;
  }

  /** The size of the segments that are saved. */
  get bytes(): number {
    return this.#segments.reduce((sum, each) => sum + (each.isLost ? 0 : sizeOf(each)), 0);
  }

  get isEmpty(): boolean {
    return this.#rows === 0;
  }

  hasSegment(key: string): boolean {
    return this.#segmentKeys.has(key);
  }

  add(segment: Segment, { key, offset, length, checksum }: Entry): void {
    const row = this.#rows++;
    if (row % ROWS_PER_PAGE === 0) this.#pages.push(new Uint32Array(ROWS_PER_PAGE * ROW_WIDTH));
    for (let word = 0; word < 4; word++) this.#set(row, word, wordOf(key, word));
    this.#set(row, SEGMENT, segment.number);
    this.#set(row, OFFSET, offset);
    this.#set(row, LENGTH, length);
    this.#set(row, CHECKSUM, checksum);
    if (this.#rows * 2 <= this.#slots.length) this.#link(row);
    else {
      this.#slots = new Uint32Array(this.#slots.length * 2);
      for (let each = 0; each < this.#rows; each++) this.#link(each);
    }
  }

  /** The result that every run takes for this key. */
  find(key: string): Place | undefined {
    const mask = this.#slots.length - 1;
    const first = wordOf(key, 0);
    let best: Place | undefined;
    for (let slot = first & mask; this.#slots[slot] !== 0; slot = (slot + 1) & mask) {
      const row = this.#slots[slot] - 1;
      const place = this.#get(row, 0) === first && this.#hasKey(row, key) ? this.#placeOf(row) : undefined;
      if (place && place.length > 0 && !place.segment.isLost && (!best || beats(place, best))) best = place;
    }
    return best;
  }

  /** For a result that turned out to be damaged. */
  remove({ row }: Place): void {
    this.#set(row, LENGTH, 0);
  }

  #link(row: number): void {
    const mask = this.#slots.length - 1;
    let slot = this.#get(row, 0) & mask;
    while (this.#slots[slot] !== 0) slot = (slot + 1) & mask;
    this.#slots[slot] = row + 1;
  }

  #hasKey(row: number, key: string): boolean {
    for (let word = 0; word < 4; word++) if (this.#get(row, word) !== wordOf(key, word)) return false;
    return true;
  }

  #placeOf(row: number): Place {
    return {
      segment: this.#segments[this.#get(row, SEGMENT)],
      offset: this.#get(row, OFFSET),
      length: this.#get(row, LENGTH),
      checksum: this.#get(row, CHECKSUM),
      row,
    };
  }

  #get(row: number, field: number): number {
    return this.#pages[Math.floor(row / ROWS_PER_PAGE)][(row % ROWS_PER_PAGE) * ROW_WIDTH + field];
  }

  #set(row: number, field: number, value: number): void {
    this.#pages[Math.floor(row / ROWS_PER_PAGE)][(row % ROWS_PER_PAGE) * ROW_WIDTH + field] = value;
  }
}

function beats(one: Place, other: Place): boolean {
  const [rank, otherRank] = [one.segment.rank, other.segment.rank];
  return rank === otherRank ? isPreferred(one, other) : rank < otherRank;
}

function wordOf(key: string, word: number): number {
  const at = word * 4;
  const low = key.charCodeAt(at) | (key.charCodeAt(at + 1) << 8);
  return (low | (key.charCodeAt(at + 2) << 16) | (key.charCodeAt(at + 3) << 24)) >>> 0;
}
