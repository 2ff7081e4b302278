import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { assertBytes, chunksOf, LARGE, MiB, outcomeOf } from '../bytes.js';
import type { Checks } from '../run.js';
import type { Fixture } from './fixture.js';

export const readingChecks: Checks<Fixture> = {
  async 'get gives the bytes that were put, each time'({ open }) {
    const { put, read } = await open();
    for (const size of [1, 50_000, MiB, LARGE]) {
      const bytes = randomBytes(size);
      await put(`size-${size}`, bytes);
      assertBytes(await read(`size-${size}`), bytes, 'The block');
      assertBytes(await read(`size-${size}`), bytes, 'The block, read again,');
    }
  },

  async 'chunks may be tiny, empty, or views of a larger buffer'({ open, key }) {
    const { store, read } = await open();
    const whole = new Uint8Array(randomBytes(9000));
    async function* pieces() {
      yield new Uint8Array(0);
      for (let start = 100; start < 6100; start += 3) yield whole.subarray(start, start + 3);
      yield new Uint8Array(0);
      yield whole.subarray(6100, 8000);
    }
    await store.put(key('pieces'), pieces());
    assertBytes(await read('pieces'), whole.subarray(100, 8000), 'The block');
  },

  async 'the store changes no chunk, neither one it was given nor one it gave'({ open, key }) {
    const { store } = await open();
    const bytes = randomBytes(3 * MiB);
    const given = new Uint8Array(bytes);
    async function* source() {
      yield given;
    }
    await store.put(key('block'), source());
    assertBytes(given, bytes, 'The chunk given to put');
    const kept: [Uint8Array, Buffer][] = [];
    for await (const chunk of (await store.get(key('block'))) ?? []) kept.push([chunk, Buffer.from(chunk)]);
    assert.ok(kept.length > 0, 'The block is missing.');
    for (const [chunk, copy] of kept) assertBytes(chunk, copy, 'A chunk that the reader kept');
  },

  async 'an empty block is a block, not a miss'({ open }) {
    const { put, read, names } = await open();
    await put('emptied', 'content');
    for (const name of ['emptied', 'empty']) {
      await put(name, '');
      assertBytes(await read(name), '', 'The empty block');
    }
    assert.deepEqual(await names(), ['emptied', 'empty']);
  },

  async 'get resolves to undefined for a key that holds no block'({ open }) {
    const { put, read } = await open();
    await put('folder/block', 'content');
    for (const name of ['absent', 'absent/block', 'folder/bloc', 'folder/block2']) {
      assert.equal(await read(name), undefined, `get found "${name}", which was never put.`);
    }
  },

  async 'every valid key works, and similar keys stay apart'({ open, prefix }) {
    const { put, read, names } = await open();
    const longest = `${'k'.repeat(99)}/`.repeat(5).slice(0, 511 - prefix.length);
    const valid = [
      'a',
      'a.tmp',
      'a.0',
      'a-b',
      'a_b',
      'a..b',
      '-',
      '_',
      '0',
      'b/c/d/e/f',
      'b_c',
      `${longest}1`,
      `${longest}2`,
    ];
    for (const name of valid) await put(name, name);
    for (const name of valid) assertBytes(await read(name), name, `The block "${name}"`);
    assert.deepEqual(await names(), valid.sort());
  },

  async 'a reader may stop early, any number of times'({ open, key }) {
    const { store, put, read } = await open();
    const bytes = randomBytes(2 * MiB + 1);
    await put('block', bytes);
    // More rounds than a pool of connections usually has.
    for (let round = 0; round < 70; round++) for await (const _ of (await store.get(key('block'))) ?? []) break;
    assertBytes(await read('block'), bytes, 'The block');
  },

  async 'a block deleted in mid-read is read whole or throws, and never just ends'({ open, key }) {
    const { store, put } = await open();
    const bytes = randomBytes(LARGE);
    await put('block', bytes);
    const seen = await readAround(await store.get(key('block')), () => store.delete(key('block')));
    if (seen !== 'rejected') assertBytes(seen, bytes, 'The block');
  },

  async 'a block replaced in mid-read is never a mix of old and new'({ open, key }) {
    const { store, put } = await open();
    const old = randomBytes(LARGE);
    await put('block', old);
    const seen = await readAround(await store.get(key('block')), () => put('block', randomBytes(LARGE)));
    if (seen !== 'rejected') assertBytes(seen, old, 'The block');
  },

  async 'a cancelled get is never a miss or a short block'({ open, key }) {
    const { store } = await open();
    const bytes = randomBytes(3 * MiB);
    await store.put(key('block'), chunksOf(bytes));
    const early = await outcomeOf(() => store.get(key('block'), { signal: AbortSignal.abort() }));
    const control = new AbortController();
    const late = await store.get(key('block'), { signal: control.signal });
    for (const chunks of [late, early]) {
      const seen = chunks === 'rejected' ? chunks : await readAround(chunks, async () => control.abort());
      if (seen !== 'rejected') assertBytes(seen, bytes, 'The block');
    }
  },
};

/** Reads a block, running `disturb` after its first chunk. */
export async function readAround(
  chunks: AsyncIterable<Uint8Array> | undefined,
  disturb: (finish: () => Promise<void>) => Promise<void>,
): Promise<Buffer | 'rejected'> {
  assert.ok(chunks, 'get reported a miss for a block that is there.');
  const reader = chunks[Symbol.asyncIterator]();
  const seen: Uint8Array[] = [];
  let state: 'reading' | 'done' | 'rejected' = 'reading';
  async function step(): Promise<void> {
    const next = await outcomeOf(() => reader.next());
    if (next === 'rejected') state = next;
    else if (next.done) state = 'done';
    else seen.push(next.value);
  }
  async function finish(): Promise<Buffer | 'rejected'> {
    while (state === 'reading') await step();
    return state === 'rejected' ? state : Buffer.concat(seen);
  }
  await step();
  await disturb(async () => void (await finish()));
  return finish();
}
