import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { AfterglowError } from '@afterglow/core/backend';
import { readAround } from '../block-store/reading.js';
import { assertBytes, bytesOf, CLOCK_TICK_MS, collect, eventually, MiB } from '../bytes.js';
import { type Checks, NOT_OFFERED } from '../run.js';
import { type Fixture, MARKER } from './fixture.js';

export const readingChecks: Checks<Fixture> = {
  async 'stat and list give the same plain JSON, with nothing escaped in the path'({ open, folder }) {
    const { files, save, stat } = await open();
    const contents = { 'a b+c#d&e.txt': 'one', 'city=a%2Fb/日本.txt': 'three', empty: '' };
    await save(folder, contents);
    const listed = await collect(files.list(folder));
    for (const [name, { length }] of Object.entries(contents)) {
      const path = `${folder}/${name}`;
      const file = await stat(path);
      assert.deepEqual([file.path, file.size, typeof file.version], [path, length, 'string']);
      assert.deepEqual(JSON.parse(JSON.stringify(file)), { ...file }, `What stat gave for ${path} is not plain JSON.`);
      const other = listed.find((each) => each.path === path);
      assert.deepEqual([other?.size, other?.version], [file.size, file.version], `list and stat differ on ${path}.`);
    }
  },

  async 'stat gives undefined for a folder, and for nothing'({ open, folder }) {
    const { files, save } = await open();
    await save(folder, { 'sub/file': 'content' });
    for (const below of ['', '/sub', '/sub/', '/sub/fil', '/absent', '/absent/file', '/sub/file/below'])
      assert.equal(await files.stat(folder + below), undefined, `stat found a file at ${folder + below}.`);
  },

  async 'list gives every file below a folder once, and no other'({ open, folder }) {
    const { save, names } = await open();
    const all = ['a/b/c/deep', 'a/file', 'a2/file', 'ab', '_x=1/file', '_notes', '.hidden'];
    await save(folder, Object.fromEntries(all.map((name) => [name, name])));
    assert.deepEqual(await names(folder), [...all, MARKER].sort());
    assert.deepEqual(await names(`${folder}/a`), ['b/c/deep', 'file']);
    for (const absent of ['absent', 'absent/deeper', 'a/b/c/dee'])
      assert.deepEqual(await names(`${folder}/${absent}`), []);
  },

  async 'enter is given relative paths, and only what it refuses may be skipped'({ open, folder }) {
    const { save, names } = await open();
    await save(folder, { 'a/b/file': '', 'a/c/file': '', 'a/file': '', 'b/file': '' });
    const asked: string[] = [];
    const listed = await names(folder, (subfolder) => asked.push(subfolder) > 0 && subfolder !== 'a/b');
    const odd = asked.find((subfolder) => !['a', 'a/b', 'a/c', 'b'].includes(subfolder));
    assert.ok(odd === undefined, `enter was given "${odd}", which is no subfolder's path relative to the folder.`);
    assert.deepEqual(
      listed.filter((name) => name !== 'a/b/file'),
      [MARKER, 'a/c/file', 'a/file', 'b/file'],
    );
  },

  async 'a long listing has every file, once'({ open, folder }) {
    const { save, names } = await open();
    // One page of S3 holds 1,000.
    const all = Array.from({ length: 1010 }, (_, index) => `part-${index}`);
    await save(folder, Object.fromEntries(all.map((name) => [name, ''])));
    const listed = await names(folder);
    assert.ok(listed.length === all.length + 1, `list gave ${listed.length} files of ${all.length + 1}.`);
    assert.deepEqual(listed, [...all, MARKER].sort());
  },

  async 'read gives the bytes from start up to end, in chunks that the reader may keep'({ open, folder }) {
    const { files, save, stat } = await open();
    const bytes = randomBytes(2 * MiB + 1);
    await save(folder, { file: bytes });
    const file = JSON.parse(JSON.stringify(await stat(`${folder}/file`)));
    for (const [start, end] of [
      [0, 1],
      [0, file.size],
      [5, 9],
      [MiB - 1, MiB + 1],
      [1, file.size - 1],
      [file.size - 1, file.size],
    ]) {
      const what = `The range from ${start} up to ${end}, with each chunk kept until the end,`;
      assertBytes(await bytesOf(files.read(file, start, end)), bytes.subarray(start, end), what);
    }
  },

  async 'a reader may stop early, and a read that is cancelled or overtaken never just ends'({ open, folder }) {
    const { files, save, stat } = await open();
    const size = 2 * MiB + 13;
    const bytes = randomBytes(size);
    await save(folder, { file: bytes });
    const file = await stat(`${folder}/file`);
    // More rounds than a pool of connections usually has.
    for (let round = 0; round < 70; round++) for await (const _ of files.read(file, 0, 100_000)) break;
    const control = new AbortController();
    const cancelled = await readAround(files.read(file, 0, size, { signal: control.signal }), async () =>
      control.abort(),
    );
    if (cancelled !== 'rejected') assertBytes(cancelled, bytes, 'A file whose read was cancelled');
    const replaced = await readAround(files.read(file, 0, size), () => save(folder, { file: randomBytes(size) }));
    if (replaced !== 'rejected') assertBytes(replaced, bytes, 'A file that was replaced in mid-read');
  },

  async 'the version follows the content, and read throws INPUT_CHANGED for an old one'({ open, folder }) {
    const { save, stat, read } = await open();
    await save(folder, { changed: 'first', gone: 'first' });
    const [changed, gone] = [await stat(`${folder}/changed`), await stat(`${folder}/gone`)];
    const hasMoved = await eventually(CLOCK_TICK_MS, async () => {
      await save(folder, { changed: 'other' });
      return (await stat(changed.path)).version !== changed.version;
    });
    assert.ok(hasMoved, 'A file kept its version though its content changed. So stale results would be reused.');
    for (const [how, file] of Object.entries({ changed, gone })) {
      const outcome = await read(file).then(
        () => 'gave bytes',
        (error: unknown) => error,
      );
      assert.ok(
        outcome instanceof AfterglowError && outcome.code === 'INPUT_CHANGED',
        `read must throw an error named AfterglowError, with the code INPUT_CHANGED, for a file that is ${how}. Instead: ${outcome}`,
      );
    }
  },

  async 'with versionIsDigest, if set, different contents have different versions'({ open, folder }) {
    const { files, save } = await open();
    if (!files.versionIsDigest) return NOT_OFFERED;
    await save(
      folder,
      Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`part-${index}`, `${index + 10}`])),
    );
    const versions = (await collect(files.list(folder))).map(({ version }) => version);
    assert.ok(new Set(versions).size === versions.length, 'Two files with different contents have the same version.');
  },
};
