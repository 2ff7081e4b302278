// Making and reading the streams of bytes that stores take and give.
import { createHash } from 'node:crypto';

export const MIB = 2 ** 20;

export async function* chunksOf(...parts) {
  for (const part of parts) yield Buffer.from(part);
}

/** `count` mebibytes, each filled with another byte. */
export async function* mebibytes(count, seed = 0) {
  for (let index = 0; index < count; index++) yield Buffer.alloc(MIB, seed + index);
}

/** Throws if it is given a miss. */
export async function collect(items) {
  if (!items) throw new Error('The block is missing.');
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

export const textOf = async (chunks) => Buffer.concat(await collect(chunks)).toString();

export async function digest(chunks) {
  const hash = createHash('sha1');
  for (const chunk of await collect(chunks)) hash.update(chunk);
  return hash.digest('hex');
}
