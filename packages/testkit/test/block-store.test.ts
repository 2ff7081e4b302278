import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import type { BlockStore, StoreBackend } from '@afterglow/core';
import { wrapStore } from '@afterglow/core/backend';
import { checkBlockStore, testBlockStore } from '@afterglow/testkit';
import { expect, test } from 'vitest';
import { type Flaw, mapBackend, pieces, swallowing } from './map-backend.js';
import { checkPicker } from './only-check.js';

const messageWith = (pattern: RegExp) => expect.objectContaining({ message: expect.stringMatching(pattern) });

test('a sound store passes, and is left as it was found', async () => {
  const { backend, blocks, outage } = mapBackend();
  blocks.set('mine', Buffer.from('kept'));
  const { passed, failed } = await checkBlockStore({ ...backend, shared: false, durable: false }, { outage });
  expect(failed).toEqual([]);
  expect(passed).toContain('an outage in mid-read never just ends the block');
  expect([...blocks]).toEqual([['mine', Buffer.from('kept')]]);
});

test('a store that takes every error for a miss is reported with no help from an outage', async () => {
  const { backend } = mapBackend((sound) => ({ get: (key) => sound.get(key).catch(() => undefined) }));
  expect((await checkBlockStore(backend)).failed).toEqual([
    { name: 'a store that has lost its connection does not report a miss', error: expect.any(Error) },
    // These two are for being a Map.
    { name: expect.stringContaining('another thread'), error: messageWith(/claims to be shared.*set shared to false/) },
    {
      name: expect.stringContaining('another process'),
      error: messageWith(/claims to be durable.*set durable to false/),
    },
  ]);
});

const flaws: [flaw: string, caughtBy: string, Flaw][] = [
  [
    'exposes half a write',
    'half a write',
    (_, blocks) => ({
      async put(key, chunks) {
        blocks.set(key, Buffer.alloc(0));
        for await (const chunk of chunks) blocks.set(key, Buffer.concat([blocks.get(key) as Buffer, chunk]));
      },
    }),
  ],
  ['keeps a failed write', 'chunks throw', (sound) => ({ put: (key, chunks) => sound.put(key, swallowing(chunks)) })],
  ['ignores the signal', 'signal aborts', (sound) => ({ put: (key, chunks) => sound.put(key, chunks) })],
  ['reports an outage as a miss', 'outage, get', (sound) => ({ get: (key) => sound.get(key).catch(() => undefined) })],
  ['lists nothing in an outage', 'outage, list', (sound) => ({ list: (prefix) => swallowing(sound.list(prefix)) })],
  [
    'ends a read early in an outage',
    'outage in mid-read',
    (sound) => ({
      get: (key) => sound.get(key).then((chunks) => chunks && swallowing(chunks)),
    }),
  ],
  [
    'cuts a listing short',
    'long listing',
    (sound) => ({
      async *list(prefix) {
        let count = 0;
        for await (const block of sound.list(prefix)) if (count++ < 1000) yield block;
      },
    }),
  ],
  ['lists only folders', 'plain text', (sound) => ({ list: (prefix) => sound.list(prefix.replace(/\/?$/, '/')) })],
  [
    'takes an empty block for a miss',
    'empty block',
    (sound, blocks) => ({
      get: async (key) => (blocks.get(key)?.length ? sound.get(key) : undefined),
    }),
  ],
  [
    'reuses its read buffer',
    'changes no chunk',
    (_, blocks) => ({
      get: async (key) =>
        (async function* () {
          const buffer = Buffer.alloc(1 << 20);
          for await (const chunk of pieces(blocks.get(key) as Buffer)) yield buffer.fill(chunk);
        })(),
    }),
  ],
  [
    'deletes by prefix',
    'no other',
    (sound, blocks) => ({
      async delete(prefix) {
        for await (const { key } of sound.list(prefix)) blocks.delete(key);
      },
    }),
  ],
  ['loses its blocks at close', 'outlive', (_, blocks) => ({ close: async () => blocks.clear() })],
  [
    'keeps the process alive',
    'process alive',
    () => {
      const timer = setInterval(() => {}, 1000);
      return { close: async () => clearInterval(timer) };
    },
  ],
];

const onlyCheck = checkPicker(testBlockStore);

test.each(flaws)('a store that %s is caught', async (_, caughtBy, flaw) => {
  const { backend, outage } = mapBackend(flaw);
  await expect(onlyCheck(caughtBy, backend, { outage })()).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
});

test('a layer may list stored sizes, and a plain store may not', async () => {
  const padding = (store: BlockStore): Partial<BlockStore> => ({
    async *list(prefix) {
      for await (const block of store.list(prefix)) yield { ...block, size: block.size + 28 };
    },
  });
  const check = (backend: StoreBackend) => onlyCheck('the size and', backend)();
  const layer = { ...wrapStore(mapBackend().backend, padding), name: 'padded' };
  await check(layer);
  await check(wrapStore(layer, () => ({})));
  await expect(check(mapBackend(padding).backend)).rejects.toThrow('gave the size');
  await expect(check(wrapStore(mapBackend(padding).backend, () => ({})))).rejects.toThrow('gave the size');
});

test.concurrent.each([
  ['slow passes', true],
  ['idle is caught', false],
])('a store whose touch is %s', async (_, works) => {
  const expiry = new Map<string, number>();
  let delayMs = works ? 1100 : 0;
  const isLive = (key: string) => Date.now() < (expiry.get(key) ?? 0);
  const { backend } = mapBackend((sound) => ({
    async put(key, chunks, options) {
      await sound.put(key, chunks);
      expiry.set(key, Date.now() + (options?.ttlMs ?? Number.POSITIVE_INFINITY));
    },
    get: async (key) => (isLive(key) ? sound.get(key) : undefined),
    async touch(keys, ttlMs) {
      if (!works || keys.length === 0) return;
      await sleep(delayMs);
      delayMs = 0;
      for (const key of keys.filter(isLive)) expiry.set(key, Date.now() + ttlMs);
    },
  }));
  const checking = onlyCheck('offers touch', backend)();
  await (works ? checking : expect(checking).rejects.toMatchObject({ code: 'ERR_ASSERTION' }));
});

test('a store that hangs fails its checks', async () => {
  const hanging = { name: 'stuck', shared: false, durable: false, open: () => new Promise<never>(() => {}) };
  const { failed } = await checkBlockStore(hanging, { timeoutMs: 5 });
  expect(failed[0].error.message).toContain('5 ms');
});

test('a factory in place of a backend, or a bad option, is refused', async () => {
  const refusal = { code: 'INVALID_ARGUMENT' };
  await expect(checkBlockStore(mapBackend as never)).rejects.toMatchObject(refusal);
  await expect(checkBlockStore(mapBackend().backend, { timeoutMs: 0 })).rejects.toMatchObject(refusal);
});

test('the example backend passes under node:test', () => {
  const program = `
    import { mkdtempSync, rmSync } from 'node:fs';
    import { tmpdir } from 'node:os';
    import { test } from 'node:test';
    import { testBlockStore } from '@afterglow/testkit';
    import { folderStore } from '${new URL('../../../examples/custom-backend.mjs', import.meta.url)}';
    const folder = mkdtempSync(tmpdir() + '/folder-store-');
    process.on('exit', () => rmSync(folder, { recursive: true }));
    testBlockStore(test, folderStore(folder));`;
  const output = execFileSync(process.execPath, ['--test-reporter=tap', '--input-type=module', '-e', program]);
  expect(output.toString()).toMatch(/# pass 3\d\n# fail 0\n/);
}, 180_000);
