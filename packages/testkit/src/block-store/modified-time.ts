import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import type { BlockStore } from '@afterglow/core';
import { CLOCK_TICK_MS, chunksOf, collect, eventually, readBlock } from '../bytes.js';

/** The ways to put a block again. A run marks a partition as in use by putting the same empty block. */
const REWRITES = [
  { name: 'changed', how: 'with other bytes', content: () => randomBytes(8) },
  { name: 'same', how: 'with the same bytes', content: () => 'content' },
  { name: 'empty', how: 'still empty', content: () => '' },
];

/** Pruning and sweeping keep what was put lately. `key` makes the keys, which start with `prefix`. */
export async function assertPutsMoveTime(
  store: BlockStore,
  prefix: string,
  key: (name: string) => string,
): Promise<void> {
  const putAll = () => Promise.all(REWRITES.map(({ name, content }) => store.put(key(name), chunksOf(content()))));
  const times = async () => new Map((await collect(store.list(prefix))).map((block) => [block.key, block.modifiedMs]));
  await store.put(key('untouched'), chunksOf('content'));
  await putAll();
  const before = await times();

  let stale = REWRITES;
  await eventually(CLOCK_TICK_MS, async () => {
    await putAll();
    const after = await times();
    stale = REWRITES.filter(({ name }) => !(Number(after.get(key(name))) > Number(before.get(key(name)))));
    return stale.length === 0;
  });
  assert.ok(
    stale.length === 0,
    `A block that was put again, ${stale[0]?.how}, kept its old modifiedMs. So pruning could remove a checkpoint that is in use. Set the time in every put.`,
  );

  await readBlock(store, key('untouched'));
  assert.ok(
    (await times()).get(key('untouched')) === before.get(key('untouched')),
    'The modifiedMs of a block moved though it was only read and listed. So pruning would never find it old. Store the time in put, and list that.',
  );
}
