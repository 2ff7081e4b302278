// Reading a file into fresh buffers costs page faults, and V8 answers the growing pile of them with full collections.
// So the reader of lines gives each buffer back once it has decoded it.

/** Small enough that the decoded text is an ordinary, young object to V8. */
export const READ_BYTES = 120 * 1024;

const lent = new WeakSet<ArrayBufferLike>();
let spare: ArrayBufferLike | undefined;

/** At most `READ_BYTES`. The borrower may keep it. */
export function borrowBuffer(length: number): Buffer {
  if (length < Buffer.poolSize / 2) return Buffer.allocUnsafe(length);
  const memory = spare ?? Buffer.allocUnsafeSlow(READ_BYTES).buffer;
  spare = undefined;
  lent.add(memory);
  return Buffer.from(memory, 0, length);
}

/** For a chunk of which no part will be read again. One that came from elsewhere is left alone. */
export function giveBack(chunk: Uint8Array): void {
  if (lent.delete(chunk.buffer)) spare = chunk.buffer;
}
