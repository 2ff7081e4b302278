/** Cuts `source` into pieces of `size` bytes. The piece marked `last` may be shorter, or empty. */
export async function* cut(
  source: AsyncIterable<Uint8Array>,
  size: number,
): AsyncGenerator<{ bytes: Buffer; last: boolean }> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  const take = () => {
    const bytes = held.length === 1 ? held[0] : Buffer.concat(held, heldBytes);
    held = [];
    heldBytes = 0;
    return bytes;
  };
  for await (const chunk of source) {
    for (let offset = 0; offset < chunk.length; ) {
      if (heldBytes === size) yield { bytes: take(), last: false };
      const length = Math.min(size - heldBytes, chunk.length - offset);
      held.push(Buffer.from(chunk.buffer, chunk.byteOffset + offset, length));
      heldBytes += length;
      offset += length;
    }
  }
  yield { bytes: take(), last: true };
}
