import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { compressed } from '@afterglow/store-layers';
import { expect, test } from 'vitest';
import { chunksOf, textOf } from '../../../test/support/chunks.mjs';
import { newFolder } from '../../../test/support/files.mjs';
import { ROOT, resultOf } from '../../../test/support/programs.mjs';
import { holding, newDisk, noise, open } from './support.js';

const TEXT = 'Stored data stays readable. '.repeat(10_000);

test.each(['lz4', 'gzip'])('%s makes text smaller, and noise hardly larger', async (codec) => {
  const { state, backend } = holding();
  const store = await open(compressed(backend, { codec }));
  await store.put('block', chunksOf(TEXT));
  expect(state.bytes.length).toBeLessThan(TEXT.length / 20);
  await store.put('block', chunksOf(noise(500_000)));
  expect(state.bytes.length).toBeLessThan(500_200);
});

test.each(['lz4', 'gzip'])('a block of version 1 in %s is read, whichever codec is chosen', async (written) => {
  const { backend } = holding(readFileSync(new URL(`fixtures/compressed-v1-${written}.bin`, import.meta.url)));
  for (const codec of ['lz4', 'gzip']) {
    expect(await textOf(await (await open(compressed(backend, { codec }))).get('fixture'))).toBe(TEXT);
  }
});

test('blocks that were stored without it are read as they are', async () => {
  const { disk } = newDisk();
  const [plain, store] = [await open(disk), await open(compressed(disk))];
  for (const text of ['', 'short', TEXT]) {
    await plain.put('block', chunksOf(text));
    expect(await textOf(await store.get('block'))).toBe(text);
  }
});

test('without lz4-napi, lz4 says what to install, and gzip works', async () => {
  const project = newFolder({
    'main.mjs': `import { compressed } from '@afterglow/store-layers';
      const backend = { shared: true, open: () => ({ close() {} }) };
      const tryOut = (codec) => compressed(backend, { codec }).open({}).then(() => 'opened', (e) => e.code + ' ' + e.message);
      console.log(JSON.stringify([await tryOut('lz4'), await tryOut('gzip')]));`,
  });
  const scope = join(project, 'node_modules/@afterglow');
  mkdirSync(scope, { recursive: true });
  symlinkSync(join(ROOT, 'packages/core'), join(scope, 'core'));
  for (const name of ['package.json', 'dist']) {
    cpSync(join(ROOT, 'packages/store-layers', name), join(scope, 'store-layers', name), { recursive: true });
  }
  expect(await resultOf(project, ['main.mjs'])).toEqual([
    expect.stringMatching(/^STORE_MISSING .*lz4-napi.*codec: 'gzip'/s),
    'opened',
  ]);
});

test.each([
  [() => compressed(holding().backend, { codec: 'zstd' }), "'lz4' or 'gzip'"],
  [() => compressed(holding().backend, { level: 9 }), 'no option "level"'],
  [() => compressed(holding().backend, 'gzip'), 'an object of options'],
  [() => compressed(undefined), 'wraps a block store'],
])('bad options are refused at once: %#', (make, message) => {
  expect(make).toThrow(
    expect.objectContaining({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(message) }),
  );
});
