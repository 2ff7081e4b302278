import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { compressed, encrypted } from '@afterglow/store-layers';
import { expect, test } from 'vitest';
import { chunksOf, textOf } from '../../../test/support/chunks.mjs';
import { failureOf } from '../../../test/support/values.mjs';
import { bytesOf, holding, KEY, newDisk, noise, OTHER_KEY, open, outcomeOf } from './support.js';

const FRAME = 32 << 10;
const HEX = KEY.toString('hex');

async function stored(bytes) {
  const { state, backend } = holding();
  const store = await open(encrypted(backend, { key: KEY }));
  await store.put('block', chunksOf(bytes));
  return { state, backend, store };
}

test('a block of version 1 is read', async () => {
  const { backend } = holding(readFileSync(new URL('fixtures/encrypted-v1.bin', import.meta.url)));
  const store = await open(encrypted(backend, { key: KEY }));
  expect(await textOf(await store.get('fixture'))).toBe('Stored data stays readable. '.repeat(1200));
});

test('the same bytes are never stored alike', async () => {
  const [one, other] = [await stored(Buffer.alloc(100)), await stored(Buffer.alloc(100))];
  expect(other.state.bytes.includes(one.state.bytes.subarray(-60, -44))).toBe(false);
});

test('another key is WRONG_KEY, for a whole block and for a range', async () => {
  const { backend, state } = await stored(noise(4 * FRAME));
  const store = await open(encrypted(backend, { key: OTHER_KEY }));
  const reads = [store.get('block'), store.getRange('block', 0, 1), store.getRange('block', 3 * FRAME, 4 * FRAME)];
  expect([await Promise.all(reads.map(outcomeOf)), state.reading]).toEqual([Array(3).fill('WRONG_KEY'), 0]);
});

test('former keys read old blocks, and write none', async () => {
  const { backend, store: before } = await stored('old');
  const store = await open(encrypted(backend, { key: async () => OTHER_KEY, formerKeys: [noise(32), () => KEY] }));
  expect(await textOf(await store.get('block'))).toBe('old');
  await store.put('block', chunksOf('new'));
  expect([await textOf(await store.get('block')), await outcomeOf(before.get('block'))]).toEqual(['new', 'WRONG_KEY']);
});

test("a block under another's name, with another's frames, emptied or zeroed is damaged", async () => {
  const { disk, readFile, writeFile } = newDisk();
  const store = await open(encrypted(disk, { key: KEY }));
  for (const key of ['one', 'two']) await store.put(key, chunksOf(key));
  const earlier = readFile('one');
  await store.put('one', chunksOf('new'));
  const spliced = Buffer.concat([readFile('one').subarray(0, 77), earlier.subarray(77)]);
  for (const bytes of [readFile('two'), spliced, '', Buffer.alloc(100), noise(100)]) {
    writeFile('one', bytes);
    expect(await outcomeOf(store.get('one'))).toBe('BLOCK_DAMAGED');
  }
});

test('a block that is not encrypted is LAYER_MISMATCH', async () => {
  const { disk } = newDisk();
  const store = await open(encrypted(disk, { key: KEY }));
  for (const writer of [disk, compressed(disk), encrypted(compressed(disk), { key: KEY })]) {
    await (await open(writer)).put('block', chunksOf('plain text'));
    expect(await outcomeOf(store.get('block'))).toBe('LAYER_MISMATCH');
  }
});

test.each([0, 3 * FRAME, 3 * FRAME + 100])('any range of %i bytes is that part of the block', async (size) => {
  const bytes = noise(size);
  const { store, state } = await stored(bytes);
  const places = [0, 1, FRAME, 2 * FRAME - 1, 2 * FRAME, 3 * FRAME, 3 * FRAME + 50, 5 * FRAME, Number.MAX_SAFE_INTEGER];
  for (const [index, start] of places.entries()) {
    for (const end of places.slice(index + 1)) {
      const found = await bytesOf(await store.getRange('block', start, end));
      expect(found.equals(bytes.subarray(start, end)), `${start} to ${end}`).toBe(true);
    }
  }
  expect(state.reading).toBe(0);
});

test('a range fetches only its own frames, and notices a change or a cut in them', async () => {
  const { store, state } = await stored(noise(20 * FRAME));
  const outcome = () => outcomeOf(store.getRange('block', 10 * FRAME + 5, 10 * FRAME + 9));
  expect([await outcome(), state.fetched]).toEqual(['read', 77 + FRAME + 16]);
  state.bytes[10.5 * FRAME] ^= 1;
  expect(await outcome()).toBe('BLOCK_DAMAGED');
  state.bytes = state.bytes.subarray(0, 77 + 5 * (FRAME + 16));
  expect(await outcome()).toBe('BLOCK_DAMAGED');
});

test('a block that is replaced between the reads of its header and of a range is not damaged', async () => {
  const [{ backend, state }, later] = [
    await stored(Buffer.alloc(4 * FRAME, 'a')),
    await stored(Buffer.alloc(4 * FRAME, 'b')),
  ];
  function getRange(...range) {
    const reading = backend.open().getRange(...range);
    state.bytes = later.state.bytes;
    return reading;
  }
  const store = await open(encrypted({ ...backend, open: () => ({ ...backend.open(), getRange }) }, { key: KEY }));
  expect(await textOf(await store.getRange('block', 3 * FRAME, 3 * FRAME + 2))).toBe('bb');
});

test('the caller may wipe its key afterwards', async () => {
  const { backend } = await stored('text');
  const key = Buffer.from(KEY);
  const layer = encrypted(backend, { key });
  key.fill(0);
  expect(await textOf(await (await open(layer)).get('block'))).toBe('text');
});

test.each([
  ['throws', () => Promise.reject(new Error(`Bad key ${HEX}`)), 'threw an error'],
  ['finds no file', () => readFileSync(`no-such-file-${HEX}`), 'threw the error ENOENT'],
  ['gives text', () => HEX, 'gave text'],
  ['gives nothing', () => undefined, 'gave undefined'],
  ['gives too much', () => Buffer.from(HEX), 'gave 64 bytes'],
])('a function that %s is WRONG_KEY, which shows nothing of the key', async (_, key, message) => {
  const error = await failureOf(open(encrypted(holding().backend, { key })));
  expect(error).toMatchObject({ code: 'WRONG_KEY', message: expect.stringContaining(message) });
  expect(inspect(error, { depth: 9 })).not.toContain(HEX.slice(0, 8));
});

test.each([
  [undefined, 'an object of options'],
  [HEX, 'an object of options'],
  [KEY, 'an object of options'],
  [{}, 'it is undefined'],
  [{ key: HEX }, 'it is text'],
  [{ key: KEY.subarray(16) }, 'it is 16 bytes'],
  [{ key: KEY, formerKeys: KEY }, 'must be an array'],
  [{ key: KEY, formerKeys: [KEY, HEX] }, 'formerKeys[1]'],
  [{ key: KEY, password: HEX }, 'no option "password"'],
])('bad options are refused at once, and not shown: %#', async (options, message) => {
  const error = await failureOf((async () => encrypted(holding().backend, options))());
  expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(message) });
  expect(inspect(error)).not.toContain(HEX.slice(0, 8));
});
