import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { FileInfo, FileSystem } from '@afterglow/core';
import { checkFileSystem, testFileSystem } from '@afterglow/testkit';
import { afterAll, expect, test } from 'vitest';
import { shareFiles } from '../../../examples/custom-file-system.mjs';
import { swallowing } from './map-backend.js';
import { checkPicker } from './only-check.js';

const folder = mkdtempSync(join(tmpdir(), 'file-system-'));
afterAll(() => rmSync(folder, { recursive: true }));

const root = 'share://scratch';
const onlyCheck = checkPicker(testFileSystem);

const openLocal = async () => (await import('@afterglow/core/internal')).localFileSystem;
testFileSystem(test, { name: 'local', open: openLocal }, { root: folder });

test('the example passes, with all the optional methods', async () => {
  const { passed, failed } = await checkFileSystem(shareFiles(folder), { root });
  expect(failed).toEqual([]);
  expect(passed.filter((name) => name.includes('if offered'))).toHaveLength(2);
});

test.each<[flaw: string, caughtBy: string, (sound: FileSystem) => Partial<FileSystem>]>([
  [
    'reads a byte too many',
    'from start up to end',
    (sound) => ({ read: (file, start, end) => sound.read(file, start, end + 1) }),
  ],
  [
    'reads a file that has changed',
    'INPUT_CHANGED',
    (sound) => ({
      async *read(file, start, end) {
        yield* sound.read((await sound.stat(file.path)) as FileInfo, start, end);
      },
    }),
  ],
  [
    'escapes paths',
    'nothing escaped',
    (sound) => ({
      async *list(below) {
        for await (const file of sound.list(below)) yield { ...file, path: encodeURI(file.path) };
      },
    }),
  ],
  [
    'stages in sight',
    'until the commit',
    () => ({ beginOutput: async (to) => ({ folder: to, staging: `${to}/tmp` }) }),
  ],
  [
    'loses empty files',
    'hold just its files',
    (sound) => ({
      commitOutput: (output, files) =>
        sound.commitOutput(
          output,
          files.filter(({ name }) => name !== 'empty'),
        ),
    }),
  ],
  ['cleans nothing up', 'abortOutput discards', () => ({ abortOutput: async () => {} })],
  [
    'keeps half a file',
    'chunks throw',
    (sound) => ({ writeOutput: (output, name, chunks) => sound.writeOutput(output, name, swallowing(chunks)) }),
  ],
  [
    'puts the marker first',
    'marker never',
    (sound) => ({ commitOutput: (output, files) => sound.commitOutput(output, files.toReversed()) }),
  ],
  ['replaces all partitions', 'commitFolders', (sound) => ({ commitFolders: sound.commitOutput })],
])('a file system that %s is caught', async (_, caughtBy, flaw) => {
  function open(): FileSystem {
    const sound = shareFiles(folder).open();
    return { ...sound, ...flaw(sound) };
  }
  await expect(onlyCheck(caughtBy, { name: 'flawed', open }, { root })()).rejects.toMatchObject({
    code: 'ERR_ASSERTION',
  });
});

test('the checks need a root', async () => {
  await expect(checkFileSystem(shareFiles(folder), {} as never)).rejects.toThrow('need the option root');
});
