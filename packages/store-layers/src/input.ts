/** Reads a stream of chunks in pieces of a chosen length. It holds one chunk and one piece at most. */
export class Input {
  readonly #chunks: AsyncIterator<Uint8Array>;
  #held: Buffer = Buffer.alloc(0);
  #hasEnded = false;

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** The next `length` bytes, or fewer if the stream ends first. They are copied only if they span chunks. */
  async take(length: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let missing = length; missing > 0 && (this.#held.length > 0 || (await this.#refill())); ) {
      const part = this.#held.subarray(0, missing);
      this.#held = this.#held.subarray(part.length);
      parts.push(part);
      missing -= part.length;
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }

  /** All that is left, chunked as it comes. */
  async *rest(): AsyncGenerator<Buffer> {
    while (this.#held.length > 0 || (await this.#refill())) yield await this.take(this.#held.length);
  }

  async close(): Promise<void> {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    await this.#chunks.return?.();
  }

  async #refill(): Promise<boolean> {
    while (!this.#hasEnded) {
      const { done, value } = await this.#chunks.next();
      if (done) this.#hasEnded = true;
      else if (value.length > 0) {
        this.#held = Buffer.from(value.buffer, value.byteOffset, value.length);
        return true;
      }
    }
    return false;
  }
}
