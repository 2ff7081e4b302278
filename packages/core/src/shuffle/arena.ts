// V8 answers a growing pile of buffers with a full collection, which takes a second once a large cache of objects is on
// the heap. And fresh memory costs a page fault for every 4 KB. So what a task needs only briefly is used again.

const SLAB_BYTES = 256 * 1024;
/** What one thread keeps between tasks. It is outside the budget. */
const MAX_SPARE_BYTES = 8 * 1024 * 1024;

const spare: ArrayBuffer[] = [];

/** Room for bytes that are no longer read after `release`. */
export class Arena {
  /** The buffers to give back. Any more are left to the garbage collector, which frees each as soon as it can. */
  readonly #borrowed: ArrayBuffer[] = [];
  #borrowedBytes = 0;
  #slab = new ArrayBuffer(0);
  #used = 0;

  copy(bytes: Uint8Array): Uint8Array {
    if (bytes.length > SLAB_BYTES / 4) return new Uint8Array(bytes);
    if (this.#used + bytes.length > this.#slab.byteLength) {
      this.#slab = this.#borrow(SLAB_BYTES);
      this.#used = 0;
    }
    const copy = new Uint8Array(this.#slab, this.#used, bytes.length);
    copy.set(bytes);
    this.#used += bytes.length;
    return copy;
  }

  /** They may hold anything at first. */
  doubles(count: number): Float64Array {
    return new Float64Array(this.#borrow(count * Float64Array.BYTES_PER_ELEMENT), 0, count);
  }

  release(): void {
    spare.unshift(...this.#borrowed.splice(0));
    for (let bytes = spare.reduce((sum, { byteLength }) => sum + byteLength, 0); bytes > MAX_SPARE_BYTES; )
      bytes -= spare.pop()?.byteLength ?? 0;
  }

  #borrow(least: number): ArrayBuffer {
    const bytes = Math.ceil(least / SLAB_BYTES) * SLAB_BYTES;
    const at = spare.findIndex(({ byteLength }) => byteLength >= bytes && byteLength < 2 * bytes);
    const buffer = at < 0 ? Buffer.allocUnsafeSlow(bytes).buffer : spare.splice(at, 1)[0];
    this.#borrowedBytes += buffer.byteLength;
    if (bytes > 0 && this.#borrowedBytes <= MAX_SPARE_BYTES) this.#borrowed.push(buffer);
    return buffer;
  }
}
