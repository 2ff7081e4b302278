/** Spreads the bits of a 32-bit integer (MurmurHash3's finalizer). Stored checkpoints depend on it. */
export function mix(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/** Numbers in [0, 1) that depend only on `seed` and `stream`: a counter through two keyed rounds of `mix`. */
export function seededRandom(seed: number, stream: number): () => number {
  const inner = mix(mix(seed | 0) + Math.floor(seed / 2 ** 32));
  const outer = mix(inner + Math.imul(stream + 1, 0x9e3779b9));
  let counter = inner;
  return () => {
    counter = (counter + 0x9e3779b9) | 0;
    return (mix(mix(counter) ^ outer) >>> 0) / 2 ** 32;
  };
}

/** A draw from the Poisson distribution. A large mean is taken in parts, where `exp` would underflow. */
export function poisson(mean: number, random: () => number): number {
  let count = 0;
  for (let left = mean; left > 0; left -= 500) {
    const limit = Math.exp(-Math.min(left, 500));
    for (let product = random(); product > limit; product *= random()) count++;
  }
  return count;
}
