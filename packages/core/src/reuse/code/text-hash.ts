import { createHash } from 'node:crypto';

const FLUSH_LENGTH = 32 * 1024;

/** A digest of very many small parts. It gathers them, since each call to a hash costs as much as a kilobyte. */
export class TextHash {
  readonly #hash = createHash('sha256');
  #text = '';

  /** Any value that is not an object. Its type counts. */
  add(value: unknown): void {
    const text = Object.is(value, -0) ? '-0' : String(value);
    this.#text += `${typeof value} ${text.length} ${text}`;
    if (this.#text.length > FLUSH_LENGTH) this.#flush();
  }

  addBytes(bytes: Uint8Array): void {
    this.add(bytes.length);
    this.#flush();
    this.#hash.update(bytes);
  }

  finish(): string {
    this.#flush();
    return this.#hash.digest('hex').slice(0, 32);
  }

  /** UTF-8 would make all lone surrogates alike. */
  #flush(): void {
    this.#hash.update(this.#text, 'utf16le');
    this.#text = '';
  }
}
