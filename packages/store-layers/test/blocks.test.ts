// What both layers promise of a block, alone and together.
import { crc32 } from 'node:zlib';
import { compressed, encrypted } from '@afterglow/store-layers';
import { describe, expect, test } from 'vitest';
import { chunksOf, MIB } from '../../../test/support/chunks.mjs';
import { upTo } from '../../../test/support/values.mjs';
import { bytesOf, holding, KEY as key, noise, open, outcomeOf } from './support.js';

const LAYERS = {
  lz4: (store) => compressed(store),
  gzip: (store) => compressed(store, { codec: 'gzip' }),
  encrypted: (store) => encrypted(store, { key }),
  'compressed, then encrypted': (store) => compressed(encrypted(store, { key })),
  'encrypted, then compressed': (store) => encrypted(compressed(store), { key }),
};

describe.each(Object.entries(LAYERS))('%s', (_, layer) => {
  async function stored(...chunks) {
    const { state, backend } = holding();
    const store = await open(layer(backend));
    await store.put('block', chunksOf(...chunks));
    const whole = state.bytes;
    const outcomeWith = (bytes) => {
      state.bytes = bytes;
      return outcomeOf(store.get('block'));
    };
    return { state, store, whole, outcomeWith };
  }

  test('blocks come back as they were put, at every size around that of a frame', async () => {
    const sizes = [1, 32 << 10, 63 << 10, 64 << 10, 256 << 10].flatMap((size) => [size - 1, size, size + 1]);
    for (const bytes of sizes.flatMap((size) => [noise(size), Buffer.alloc(size, 'some text ')])) {
      const { store } = await stored(bytes.subarray(0, 7), '', bytes.subarray(7));
      expect((await bytesOf(await store.get('block'))).equals(bytes), `${bytes.length} bytes`).toBe(true);
    }
  });

  test('a change to any byte, a cut at any place, and an addition are damage', async () => {
    const { whole, outcomeWith, state } = await stored('some text '.repeat(10));
    const changed = upTo(whole.length).map((at) => whole.map((byte, index) => (index === at ? byte ^ 1 : byte)));
    const cut = upTo(whole.length - 1).map((at) => whole.subarray(0, at + 1));
    const outcomes = new Set();
    for (const bytes of [...changed, ...cut, Buffer.concat([whole, Buffer.of(0)])])
      outcomes.add(await outcomeWith(bytes));
    expect([outcomes, state.reading]).toEqual([new Set(['BLOCK_DAMAGED']), 0]);
  });

  test('a later version is refused by name', async () => {
    const { whole, state, store } = await stored('text');
    const at = whole.indexOf(1);
    whole.writeUInt16LE(2, at);
    whole.writeUInt32LE(crc32(whole.subarray(0, at + 2)), at + 2);
    state.bytes = whole;
    await expect(store.get('block').then(bytesOf)).rejects.toMatchObject({
      code: 'FORMAT_UNSUPPORTED',
      message: expect.stringContaining('format version 2'),
    });
  });

  test('a reader that stops early has fetched little, and releases the store below', async () => {
    const { store, state } = await stored(noise(2 * MIB));
    for await (const _ of await store.get('block')) break;
    await (await store.get('block'))[Symbol.asyncIterator]().return();
    expect(state.reading).toBe(0);
    expect(state.fetched).toBeLessThan(MIB / 2);
  });

  test('a block is passed on while it is still being made', async () => {
    const { backend } = holding();
    let [made, passedOn, furthestAhead] = [0, 0, 0];
    const put = async (_, chunks) => {
      for await (const chunk of chunks) passedOn += chunk.length;
    };
    async function* chunks() {
      for (const chunk = noise(256 << 10); made < 4 * MIB; made += chunk.length) {
        furthestAhead = Math.max(furthestAhead, made - passedOn);
        yield chunk;
      }
    }
    const store = await open(layer({ ...backend, open: () => ({ ...backend.open(), put }) }));
    await store.put('block', chunks());
    expect(furthestAhead).toBeLessThan(MIB / 2);
  });
});

test.each([
  { name: 'compressed', layer: LAYERS.lz4, headerBytes: 26, frameBytes: 13 + (63 << 10) },
  { name: 'encrypted', layer: LAYERS.encrypted, headerBytes: 77, frameBytes: 16 + (32 << 10) },
])('$name: frames that are moved, repeated or left out are damage', async ({ layer, headerBytes, frameBytes }) => {
  const { state, backend } = holding();
  const store = await open(layer(backend));
  await store.put('block', chunksOf(noise(2 * frameBytes + 100)));
  const whole = state.bytes;
  const frame = (index) => whole.subarray(headerBytes + index * frameBytes).subarray(0, frameBytes);
  const outcomes = [];
  for (const order of [[0, 1, 2], [1, 0, 2], [0, 0, 1, 2], [0, 2], [0, 1], []]) {
    state.bytes = Buffer.concat([whole.subarray(0, headerBytes), ...order.map(frame)]);
    outcomes.push(await outcomeOf(store.get('block')));
  }
  expect(outcomes).toEqual(['read', ...Array(5).fill('BLOCK_DAMAGED')]);
});
