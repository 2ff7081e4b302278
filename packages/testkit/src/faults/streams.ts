/** Gives the bytes before `offset`, then what `change` makes of the rest. Past the end, it strikes at the last byte. */
export async function* struckAt(
  offset: number,
  chunks: AsyncIterable<Uint8Array>,
  change: 'flip' | 'cut' | Error,
): AsyncGenerator<Uint8Array> {
  let left = offset;
  // One byte is held back, since only the end of the chunks shows that it is the last.
  let held: Uint8Array = new Uint8Array(0);
  let hasStruck = false;
  for await (const chunk of chunks) {
    if (hasStruck) yield chunk;
    if (hasStruck || chunk.length === 0) continue;
    const at = Math.min(left, chunk.length - 1);
    for (const whole of [held, chunk.subarray(0, at)]) if (whole.length > 0) yield whole;
    held = chunk.subarray(at, at + 1);
    left -= chunk.length;
    if (left >= 0) continue;
    if (change !== 'flip') break;
    hasStruck = true;
    yield Buffer.concat([flipped(held), chunk.subarray(at + 1)]);
  }
  if (change instanceof Error) throw change;
  if (change === 'flip' && !hasStruck && held.length > 0) yield flipped(held);
}

function flipped([byte]: Uint8Array): Uint8Array {
  return Uint8Array.of(byte ^ 0xff);
}
