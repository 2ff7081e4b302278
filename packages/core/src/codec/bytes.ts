import { AfterglowError, messageOf } from '../support/errors.js';

export function damaged(what: string): AfterglowError {
  return new AfterglowError('BLOCK_DAMAGED', `A stored block is damaged: ${what}.`);
}

/** For whatever decoding has thrown. */
export function asDamage(error: unknown): AfterglowError {
  return error instanceof AfterglowError ? error : damaged(messageOf(error));
}

const ENCODINGS = ['latin1', 'utf8', 'utf16le'] as const;
export const BEYOND_LATIN1 = /[\u0100-\uffff]/;
export const LONE_SURROGATE = /\p{Surrogate}/u;
/** Below this length a loop beats a call into Node. */
const SHORT_TEXT = 24;

export class ByteWriter {
  #buffer = Buffer.allocUnsafe(4096);
  length = 0;

  /** Makes room for `count` more bytes and returns where they go. */
  #advance(count: number): number {
    const at = this.length;
    this.length += count;
    if (this.length > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(this.length, this.#buffer.length * 2));
      this.#buffer.copy(larger, 0, 0, at);
      this.#buffer = larger;
    }
    return at;
  }

  byte(value: number): void {
    const at = this.#advance(1);
    this.#buffer[at] = value;
  }

  /** A whole number from zero up, seven bits to a byte. */
  count(value: number): void {
    let rest = value;
    for (; rest > 127; rest = Math.floor(rest / 128)) this.byte((rest % 128) | 128);
    this.byte(rest);
  }

  double(value: number): void {
    const at = this.#advance(8);
    this.#buffer.writeDoubleLE(value, at);
  }

  bytes(view: ArrayBufferView): void {
    this.count(view.byteLength);
    const at = this.#advance(view.byteLength);
    this.#buffer.set(new Uint8Array(view.buffer, view.byteOffset, view.byteLength), at);
  }

  /** Like `bytes`, for `count` of them that the caller writes before anything else. */
  reserve(count: number): DataView {
    this.count(count);
    const at = this.#advance(count);
    return new DataView(this.#buffer.buffer, this.#buffer.byteOffset + at, count);
  }

  /** In the smallest encoding that keeps every code unit. */
  text(value: string): void {
    const kind = BEYOND_LATIN1.test(value) ? (LONE_SURROGATE.test(value) ? 2 : 1) : 0;
    const size = kind === 0 ? value.length : Buffer.byteLength(value, ENCODINGS[kind]);
    this.count(size * 3 + kind);
    const at = this.#advance(size);
    if (kind === 0 && size < SHORT_TEXT) for (let i = 0; i < size; i++) this.#buffer[at + i] = value.charCodeAt(i);
    else this.#buffer.write(value, at, size, ENCODINGS[kind]);
  }

  /** What has been written, without a copy. It is valid only until the next write. */
  view(): Uint8Array {
    return new Uint8Array(this.#buffer.buffer, this.#buffer.byteOffset, this.length);
  }

  /** What has been written, in a buffer of its own and of just that size. */
  copy(): Uint8Array {
    return concat([this.view()]);
  }
}

export class ByteReader {
  readonly #buffer: Buffer;
  #at = 0;

  constructor(bytes: Uint8Array) {
    this.#buffer = asBuffer(bytes);
  }

  #advance(count: number): number {
    const at = this.#at;
    this.#at += count;
    if (!(this.#at <= this.#buffer.length)) throw damaged('a value runs past the end of its frame');
    return at;
  }

  byte(): number {
    return this.#buffer[this.#advance(1)];
  }

  count(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  double(): number {
    return this.#buffer.readDoubleLE(this.#advance(8));
  }

  /** A copy, which is aligned for any typed array and keeps nothing else alive. */
  bytes(): ArrayBuffer {
    return concat([this.view()]).buffer;
  }

  /** Like `bytes`, but without a copy. */
  view(): Uint8Array {
    const at = this.#advance(this.count());
    return new Uint8Array(this.#buffer.buffer, this.#buffer.byteOffset + at, this.#at - at);
  }

  dataView(): DataView {
    const at = this.#advance(this.count());
    return new DataView(this.#buffer.buffer, this.#buffer.byteOffset + at, this.#at - at);
  }

  text(): string {
    const header = this.count();
    const at = this.#advance(Math.floor(header / 3));
    return this.#buffer.toString(ENCODINGS[header % 3], at, this.#at);
  }
}

export function asBuffer(bytes: ArrayBufferView): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function byteLength(chunks: Uint8Array[]): number {
  return chunks.reduce((sum, chunk) => sum + chunk.length, 0);
}

/** Joins chunks in a buffer of their own, which may be handed to another thread. */
export function concat(chunks: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const joined = Buffer.allocUnsafeSlow(byteLength(chunks));
  let at = 0;
  for (const chunk of chunks) {
    joined.set(chunk, at);
    at += chunk.length;
  }
  return joined;
}

export async function joinChunks(
  chunks: AsyncIterable<Uint8Array>,
  enough = Number.POSITIVE_INFINITY,
): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    size += chunk.length;
    if (size >= enough) break;
  }
  return parts.length === 1 ? parts[0] : concat(parts);
}
