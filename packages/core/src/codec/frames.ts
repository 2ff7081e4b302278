// The layout of a block: a header, checksummed frames and an end mark. See docs/stored-formats.md.
import { crc32 } from 'node:zlib';
import { AfterglowError } from '../support/errors.js';
import { asBuffer, concat, damaged } from './bytes.js';
import { checksumOf } from './checksum.js';
import { Directory, directoryIn } from './directory.js';
import { HEADER_BYTES, headerOf, versionIn } from './header.js';

const MAGIC = 'AFGB';
const FRAME_HEADER = 17;

/** In version 2, each batch has a directory of its columns. */
export type BlockVersion = 1 | 2;
const NEWEST_VERSION = 2;

export const FrameKind = { serializer: 1, definition: 2, records: 3, end: 4, type: 5 } as const;

export interface Frame {
  kind: number;
  /** The number of records in it. */
  count: number;
  payload: Uint8Array;
  /** If it has one, only the bytes that this gives are verified. */
  directory?: Directory;
}

export type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** Each checksum continues the one before, so frames cannot be dropped, repeated or swapped unnoticed. */
export class FrameWriter {
  readonly #version: BlockVersion;
  readonly #pending: Uint8Array[];
  #checksum = 0;
  #records = 0;

  constructor(version: BlockVersion) {
    this.#version = version;
    this.#pending = [headerOf(MAGIC, version)];
  }

  add({ kind, count, payload }: Frame): void {
    const header = Buffer.alloc(FRAME_HEADER);
    header[0] = kind;
    header.writeUInt32LE(count, 1);
    header.writeUInt32LE(payload.length, 5);
    this.#checksum = checksumOf(hasDirectory(kind, this.#version) ? directoryIn(payload) : payload, this.#checksum);
    header.writeUInt32LE(this.#checksum, 9);
    header.writeUInt32LE(crc32(header.subarray(0, 13)), 13);
    this.#records += count;
    this.#pending.push(header, payload);
  }

  end(): void {
    const payload = Buffer.alloc(8);
    payload.writeDoubleLE(this.#records);
    this.add({ kind: FrameKind.end, count: 0, payload });
  }

  /** Hands over the bytes written since the last call. */
  take(): Uint8Array[] {
    return this.#pending.splice(0);
  }
}

function hasDirectory(kind: number, version: number): boolean {
  return kind === FrameKind.records && version > 1;
}

/** Yields each frame once it is verified. Throws `BLOCK_DAMAGED` unless the block is whole. */
export async function* readFrames(chunks: Chunks): AsyncGenerator<Frame> {
  const parser = new FrameParser();
  for await (const chunk of chunks) {
    parser.push(chunk);
    for (let frame = parser.next(); frame; frame = parser.next()) yield frame;
  }
  parser.finish();
}

/** The frames of a block that is all in memory. */
export function framesIn(block: Uint8Array): Frame[] {
  const parser = new FrameParser();
  const frames: Frame[] = [];
  parser.push(block);
  for (let frame = parser.next(); frame; frame = parser.next()) frames.push(frame);
  return frames;
}

/** The definitions of the classes in such a block. */
export function definitionsIn(block: Uint8Array): Uint8Array[] {
  return framesIn(block).flatMap(({ kind, payload }) => (kind === FrameKind.definition ? [payload] : []));
}

/** Holds only bytes that have arrived, so a damaged length cannot cause a large allocation. */
class FrameParser {
  readonly #chunks: Uint8Array[] = [];
  #available = 0;
  #state: 'header' | 'frames' | 'ended' = 'header';
  #version = 0;
  #frameHeader: Buffer | undefined;
  #checksum = 0;
  #records = 0;

  push(chunk: Uint8Array): void {
    if (chunk.length === 0) return;
    this.#chunks.push(chunk);
    this.#available += chunk.length;
  }

  next(): Frame | undefined {
    if (this.#state === 'header' && this.#available >= HEADER_BYTES) this.#readHeader();
    if (this.#state !== 'frames') return undefined;
    if (!this.#frameHeader && this.#available >= FRAME_HEADER) {
      this.#frameHeader = this.#take(FRAME_HEADER);
      const expected = this.#frameHeader.readUInt32LE(13);
      if (crc32(this.#frameHeader.subarray(0, 13)) !== expected) throw damaged("a frame's header fails its checksum");
    }
    const header = this.#frameHeader;
    if (!header || this.#available < header.readUInt32LE(5)) return undefined;
    this.#frameHeader = undefined;
    const [kind, count, payload] = [header[0], header.readUInt32LE(1), this.#take(header.readUInt32LE(5))];
    const isListed = hasDirectory(kind, this.#version);
    this.#checksum = checksumOf(isListed ? directoryIn(payload) : payload, this.#checksum);
    if (this.#checksum !== header.readUInt32LE(9)) throw damaged('a frame fails its checksum');
    this.#records += count;
    if (kind !== FrameKind.end)
      return { kind, count, payload, directory: isListed ? new Directory(payload) : undefined };
    if (payload.length !== 8 || payload.readDoubleLE() !== this.#records) throw damaged('records are missing');
    this.#state = 'ended';
    return undefined;
  }

  finish(): void {
    if (this.#state !== 'ended') throw damaged('it is cut short');
    if (this.#available > 0) throw damaged('bytes follow its end');
  }

  #readHeader(): void {
    const version = versionIn(this.#take(HEADER_BYTES), MAGIC);
    if (version === undefined) throw damaged('it does not start as a block does');
    if (version < 1 || version > NEWEST_VERSION) {
      throw new AfterglowError(
        'FORMAT_UNSUPPORTED',
        `This block has format version ${version}, and this Afterglow reads up to version ${NEWEST_VERSION}. Upgrade Afterglow to read it.`,
      );
    }
    this.#version = version;
    this.#state = 'frames';
  }

  #take(count: number): Buffer {
    const parts: Uint8Array[] = [];
    for (let left = count; left > 0; ) {
      const chunk = this.#chunks[0];
      parts.push(chunk.subarray(0, left));
      if (chunk.length > left) this.#chunks[0] = chunk.subarray(left);
      else this.#chunks.shift();
      left -= chunk.length;
    }
    this.#available -= count;
    return asBuffer(parts.length === 1 ? parts[0] : concat(parts));
  }
}
