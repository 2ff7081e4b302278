// In a block of version 2, each batch starts with a directory of its columns, so that a reader can check and decode only
// those that it needs. See docs/stored-formats.md.
import { asBuffer, damaged } from './bytes.js';
import { checksumOf } from './checksum.js';

const COUNT_BYTES = 4;
/** The length of a column's own bytes, their checksum, and how many of the following entries are columns inside it. */
const ENTRY_BYTES = 12;

/** Notes where each column starts, while a batch is written. A column comes before the columns inside it. */
export class DirectoryWriter {
  readonly #starts: number[] = [];
  readonly #descendants: number[] = [];

  /** Returns the number of the entry, for `close`. */
  open(start: number): number {
    this.#descendants.push(0);
    return this.#starts.push(start) - 1;
  }

  close(entry: number): void {
    this.#descendants[entry] = this.#starts.length - entry - 1;
  }

  /** For columns that are written again in another way. */
  forgetFrom(start: number): void {
    const kept = this.#starts.findLastIndex((each) => each < start) + 1;
    this.#starts.length = kept;
    this.#descendants.length = kept;
  }

  /** The directory and then `columns`, in a buffer of their own. */
  before(columns: Uint8Array): Uint8Array {
    const count = this.#starts.length;
    const payload = Buffer.allocUnsafeSlow(COUNT_BYTES + count * ENTRY_BYTES + columns.length);
    let at = payload.writeUInt32LE(count);
    for (let entry = 0; entry < count; entry++) {
      const bytes = columns.subarray(this.#starts[entry], this.#starts[entry + 1]);
      at = payload.writeUInt32LE(bytes.length, at);
      at = payload.writeUInt32LE(checksumOf(bytes, 0), at);
      at = payload.writeUInt32LE(this.#descendants[entry], at);
    }
    payload.set(columns, at);
    return payload;
  }
}

/** The start of `payload` that is its directory. The frame's own checksum covers just that. */
export function directoryIn(payload: Uint8Array): Uint8Array {
  const count = payload.length < COUNT_BYTES ? 0 : asBuffer(payload).readUInt32LE();
  return payload.subarray(0, COUNT_BYTES + count * ENTRY_BYTES);
}

/** Gives the bytes of a batch's columns, each only once it has passed its checksum. Entry zero is the whole batch. */
export class Directory {
  readonly #payload: Buffer;
  readonly #starts: number[];
  readonly #isVerified: boolean[] = [];

  constructor(payload: Uint8Array) {
    this.#payload = asBuffer(payload);
    const count = this.#payload.readUInt32LE();
    this.#starts = [COUNT_BYTES + count * ENTRY_BYTES];
    for (let entry = 0; entry < count; entry++) {
      this.#starts.push(this.#starts[entry] + this.#field(entry, 0));
      this.#isVerified.push(false);
    }
    if (this.#starts[count] !== payload.length) throw damaged('a batch does not match its directory');
  }

  /** The entries of the columns that are directly inside this one. */
  childrenOf(entry: number): number[] {
    const children: number[] = [];
    for (let child = entry + 1; child < this.#after(entry); child = this.#after(child)) children.push(child);
    return children;
  }

  /** Without the columns inside it. */
  ownBytes(entry: number): Uint8Array {
    const bytes = this.#between(entry, entry + 1);
    if (!this.#isVerified[entry] && checksumOf(bytes, 0) !== this.#field(entry, 1))
      throw damaged('a column fails its checksum');
    this.#isVerified[entry] = true;
    return bytes;
  }

  /** With the columns inside it. */
  allBytes(entry: number): Uint8Array {
    const end = this.#after(entry);
    for (let each = entry; each < end; each++) this.ownBytes(each);
    return this.#between(entry, end);
  }

  #after(entry: number): number {
    return entry + 1 + this.#field(entry, 2);
  }

  #between(from: number, to: number): Uint8Array {
    const { buffer, byteOffset } = this.#payload;
    return new Uint8Array(buffer, byteOffset + this.#starts[from], this.#starts[to] - this.#starts[from]);
  }

  #field(entry: number, field: number): number {
    return this.#payload.readUInt32LE(COUNT_BYTES + entry * ENTRY_BYTES + 4 * field);
  }
}
