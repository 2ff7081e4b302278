// A segment is a file of results. Its head lists their keys, so that an index can be built without reading them.
import { asBuffer, ByteReader, ByteWriter, concat } from '../codec/bytes.js';
import { checksumOf } from '../codec/checksum.js';
import { damagedFile, endOfHead, headOf, withHeader } from './file.js';
import { KEY_BYTES } from './key-digest.js';

/** A segment ends with the result that takes it past this. */
export const SEGMENT_BYTES = 1024 * 1024;
/** A key, and the length and checksum of its result. */
const ENTRY_BYTES = KEY_BYTES + 8;

/** The definitions of the classes that results use, by key. */
export type ClassDefinitions = Map<string, Uint8Array>;

export interface Entry {
  key: string;
  /** Counts from the segment's first result. */
  offset: number;
  length: number;
  checksum: number;
}

export interface SegmentHead {
  classes: ClassDefinitions;
  count: number;
  entries(): Iterable<Entry>;
  /** Where in the file the results start. */
  resultsAt: number;
}

export class SegmentBuilder {
  readonly #functionId: string;
  readonly #classes: ClassDefinitions = new Map();
  readonly #entries: Entry[] = [];
  /** By offset. */
  readonly #results = new Map<number, Uint8Array>();
  #resultBytes = 0;

  constructor(functionId: string) {
    this.#functionId = functionId;
  }

  get isFull(): boolean {
    return this.#entries.length * ENTRY_BYTES + this.#resultBytes >= SEGMENT_BYTES;
  }

  addClasses(classes: ClassDefinitions): void {
    for (const [key, definition] of classes) this.#classes.set(key, definition);
  }

  add(key: string, result: Uint8Array): Entry {
    const entry = { key, offset: this.#resultBytes, length: result.length, checksum: checksumOf(result, 0) };
    this.#entries.push(entry);
    this.#results.set(entry.offset, result);
    this.#resultBytes += result.length;
    return entry;
  }

  resultAt(offset: number): Uint8Array | undefined {
    return this.#results.get(offset);
  }

  /** The file, in two parts. */
  build(): [start: Uint8Array, results: Uint8Array] {
    const table = Buffer.alloc(this.#entries.length * ENTRY_BYTES);
    for (const [index, { key, length, checksum }] of this.#entries.entries()) {
      const at = index * ENTRY_BYTES;
      table.write(key, at, 'latin1');
      table.writeUInt32LE(length, at + KEY_BYTES);
      table.writeUInt32LE(checksum, at + KEY_BYTES + 4);
    }
    const head = new ByteWriter();
    head.text(this.#functionId);
    head.count(this.#classes.size);
    for (const [key, definition] of this.#classes) {
      head.text(key);
      head.bytes(definition);
    }
    head.bytes(table);
    return [withHeader(head.view()), concat([...this.#results.values()])];
  }
}

/** From the first bytes of the file at `key`. Throws `BLOCK_DAMAGED` unless it is whole, and that function's. */
export function parseSegmentHead(start: Uint8Array, key: string, functionId: string): SegmentHead {
  const head = new ByteReader(headOf(start, key));
  if (head.text() !== functionId) throw damagedFile('it holds the results of another function');
  const classes: ClassDefinitions = new Map();
  for (let left = head.count(); left > 0; left--) classes.set(head.text(), new Uint8Array(head.bytes()));
  const table = asBuffer(head.view());
  function* entries(): Generator<Entry> {
    for (let at = 0, offset = 0; at < table.length; at += ENTRY_BYTES) {
      const length = table.readUInt32LE(at + KEY_BYTES);
      const checksum = table.readUInt32LE(at + KEY_BYTES + 4);
      yield { key: table.toString('latin1', at, at + KEY_BYTES), offset, length, checksum };
      offset += length;
    }
  }
  return { classes, count: table.length / ENTRY_BYTES, entries, resultsAt: endOfHead(start, key) };
}

/** The result that starts at `at` in `bytes`, or `undefined` if it is damaged. */
export function resultIn(
  bytes: Uint8Array,
  at: number,
  { length, checksum }: Pick<Entry, 'length' | 'checksum'>,
): Uint8Array | undefined {
  const result = bytes.subarray(at, at + length);
  return result.length === length && checksumOf(result, 0) === checksum ? result : undefined;
}

/** Of two results for one key, every run takes the same. The rule looks only at their bytes, so merging cannot change it. */
export function isPreferred(
  one: Pick<Entry, 'length' | 'checksum'>,
  other: Pick<Entry, 'length' | 'checksum'>,
): boolean {
  return (one.checksum - other.checksum || one.length - other.length) < 0;
}
