// Stores that work in a short trial on one thread, and lose checkpoints in use.
import { checkpointer } from '@afterglow/checkpoint';
import type { BlockStore } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { testBlockStore, testCheckpointer } from '@afterglow/testkit';
import { describe, expect, test } from 'vitest';
import { newProject, resultOf } from '../../../test/support/programs.mjs';
import { type Blocks, type Flaw, mapBackend, pieces } from './map-backend.js';
import { checkPicker } from './only-check.js';

const LIMIT = 16 << 20;
const storeCheck = (words: string, flaw: Flaw) => checkPicker(testBlockStore)(words, mapBackend(flaw).backend)();
const checkpointerCheck = (words: string, flaw: Flaw) =>
  checkPicker(testCheckpointer)(words, checkpointer(mapBackend(flaw).backend))();

test('a Map in a module is caught, also if that module runs the checks', async () => {
  const project = newProject({
    'main.mjs': "import './store.mjs';",
    'store.mjs': `
      import { testBlockStore } from 'afterglow-rdd/testkit';
      const blocks = new Map();
      export const open = () => ({
        async put(key, chunks) { for await (const chunk of chunks) blocks.set(key, [chunk]); },
        get: async (key) => blocks.get(key),
        delete: async (key) => void blocks.delete(key),
        async close() {},
      });
      const report = (error) => console.log(JSON.stringify(error.message));
      const test = (name, _, run) => name.includes('another thread') && run().catch(report);
      testBlockStore(test, { name: 'map', shared: true, durable: false, open });`,
  });
  expect(await resultOf(project, ['main.mjs'])).toMatch(/claims to be shared.*is missing.*set shared to false/);
});

test('a backend that captures a live connection is told what cannot travel', async () => {
  const connection = new AbortController();
  const checking = storeCheck('another thread', () => ({ close: async () => connection.abort() }));
  await expect(checking).rejects.toMatchObject({
    code: 'NOT_TRANSFERABLE',
    message: expect.stringContaining('connection'),
  });
});

test('a shared store that keeps each application apart is caught', async () => {
  const byApplication = new Map();
  const open = (site) => {
    if (!byApplication.has(site.appId)) byApplication.set(site.appId, mapBackend().backend);
    return byApplication.get(site.appId).open(site);
  };
  const check = checkPicker(testBlockStore)('other applications', { ...mapBackend().backend, open });
  await expect(check()).rejects.toThrow('must not depend on appId');
});

test('a store that lists nothing for an empty prefix is caught', async () => {
  const checking = storeCheck('empty prefix', (sound) => ({ list: (prefix) => sound.list(prefix || '-') }));
  await expect(checking).rejects.toThrow("list('') left out a block");
});

describe('a limit on size', () => {
  const afterPut =
    (change: (blocks: Blocks, key: string, bytes: Buffer) => unknown): Flaw =>
    (sound, blocks) => ({
      async put(key, chunks) {
        await sound.put(key, chunks);
        const bytes = blocks.get(key) as Buffer;
        if (bytes.length > LIMIT) change(blocks, key, bytes);
      },
    });
  const cuts = afterPut((blocks, key, bytes) => blocks.set(key, bytes.subarray(0, LIMIT)));
  const refuses = (error: Error) =>
    afterPut((blocks, key) => {
      blocks.delete(key);
      throw error;
    });
  async function* eachCut(chunks: AsyncIterable<Uint8Array>) {
    for await (const chunk of chunks) yield chunk.subarray(0, LIMIT);
  }

  test.each<[string, Flaw]>([
    ['cuts blocks', cuts],
    ['cuts chunks', (sound) => ({ put: (key, chunks) => sound.put(key, eachCut(chunks)) })],
    ['drops blocks', afterPut((blocks, key) => blocks.delete(key))],
    ['fails', refuses(new Error('document too large'))],
  ])('that %s is caught', async (_, flaw) => {
    await expect(storeCheck('very large', flaw)).rejects.toThrow('store it in pieces');
  });

  test('is caught under a checkpointer', async () => {
    await expect(checkpointerCheck('very large', cuts)).rejects.toThrow('store it in pieces');
  });

  test('that is reported as STORE_FULL passes', async () => {
    await storeCheck('very large', refuses(new AfterglowError('STORE_FULL', 'No room.')));
  });
});

describe.concurrent('modifiedMs', () => {
  const listing =
    (timeOf: (modifiedMs: number, key: string) => number): Flaw =>
    (sound) => ({
      async *list(prefix) {
        for await (const block of sound.list(prefix))
          yield { ...block, modifiedMs: timeOf(block.modifiedMs, block.key) };
      },
    });
  const firstTimes = new Map<string, number>();
  const keepsFirst = listing((ms, key) => firstTimes.get(key) ?? (firstTimes.set(key, ms) && ms));
  const skipsSameBytes: Flaw = (sound, blocks) => ({
    async put(key, chunks) {
      const parts = [];
      for await (const chunk of chunks) parts.push(chunk);
      const bytes = Buffer.concat(parts);
      if (!blocks.get(key)?.equals(bytes)) await sound.put(key, pieces(bytes));
    },
  });

  test.each<[string, Flaw, RegExp]>([
    ['stays after an overwrite', keepsFirst, /with other bytes, kept its old modifiedMs.*Set the time in every put/],
    ['stays if the bytes are the same', skipsSameBytes, /with the same bytes, kept its old modifiedMs/],
    ['is the time of the listing', listing(() => Date.now()), /moved though it was only read/],
  ])('that %s is caught', async (_, flaw, message) => {
    await expect(storeCheck('modifiedMs', flaw)).rejects.toThrow(message);
  });

  test('that stays is caught under a checkpointer', async () => {
    await expect(checkpointerCheck('modifiedMs', keepsFirst)).rejects.toThrow('kept its old modifiedMs');
  });

  test('in whole seconds passes', async () => {
    await storeCheck(
      'modifiedMs',
      listing((ms) => ms - (ms % 1000)),
    );
  });
});

describe('getRange', () => {
  const ranged =
    (cut: (bytes: Buffer, start: number, end: number) => Buffer | undefined): Flaw =>
    (_, blocks): Partial<BlockStore> => ({
      async getRange(key, start, end) {
        const bytes = blocks.get(key);
        const range = bytes && cut(bytes, start, end);
        return range && pieces(range);
      },
    });

  test.each<[string, string, Flaw]>([
    ['includes its end', 'from start up to end', ranged((bytes, start, end) => bytes.subarray(start, end + 1))],
    [
      'misses past the end',
      'past the end',
      ranged((bytes, start, end) => (start < bytes.length ? bytes.subarray(start, end) : undefined)),
    ],
  ])('that %s is caught', async (_, caughtBy, flaw) => {
    await expect(storeCheck(caughtBy, flaw)).rejects.toThrow('The range from');
  });
});
