import assert from 'node:assert/strict';
import type { FileSystemBackend } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { chunksOf, outcomeOf } from '../bytes.js';
import { type CheckOptions, type Checks, checkOpenable, NOT_OFFERED, type Suite, suiteOf } from '../run.js';
import { type Fixture, MARKER, makeFixture } from './fixture.js';
import { readingChecks } from './reading.js';
import { savingChecks } from './saving.js';

/** The options of `checkFileSystem` and `testFileSystem`. */
export interface FileSystemCheckOptions extends Pick<CheckOptions, 'timeoutMs'> {
  /** A folder in which the checks may write, such as `s3://bucket/scratch`. */
  root: string;
}

const optionalChecks: Checks<Fixture> = {
  async 'commitFolders, if offered, replaces its subfolders and leaves all else'({ open, folder }) {
    const { files, save, stage, assertHolds, assertDiscarded } = await open();
    if (!files.commitFolders) return NOT_OFFERED;
    const kept = { 'a=1/b=10/part': 'old', 'a=1/b=2/part': 'old', notes: 'old' };
    await save(folder, { ...kept, 'a=1/b=1/part': 'old', 'a=1/b=1/stale': 'old' });
    const [output, other] = [await files.beginOutput(folder), await files.beginOutput(folder)];
    const [ours, theirs] = [{ 'a=1/b=1/part': 'new', 'a=2/b=1/part': 'new' }, { 'a=3/b=1/part': 'of another job' }];
    const waiting = await stage(other, theirs);
    await files.writeOutput(output, 'unused', chunksOf('of a failed attempt'));
    await files.commitFolders(output, await stage(output, ours));
    await assertHolds(folder, { ...kept, ...ours, [MARKER]: '' }, 'After commitFolders');
    await assertDiscarded(output, 'unused', 'commitFolders');
    const outcome = await outcomeOf(async () => files.commitFolders?.(other, waiting));
    assert.ok(outcome !== 'rejected', 'After commitFolders, what another job had staged could not be committed.');
    await assertHolds(folder, { ...kept, ...ours, ...theirs, [MARKER]: '' }, "After another job's commitFolders");
  },

  async 'beginFile and commitFile, if offered, replace one file and leave all else'({ open, folder }) {
    const { files, save, names, assertHolds, assertDiscarded } = await open();
    if (!files.beginFile && !files.commitFile) return NOT_OFFERED;
    assert.ok(files.beginFile && files.commitFile, 'beginFile and commitFile are of use only together.');
    const held: Record<string, string> = { file: 'old', file2: 'old', [MARKER]: '' };
    await save(folder, held);
    await files.abortOutput(await files.beginFile(`${folder}/file`));
    for (const name of ['file', 'new/file']) {
      const output = await files.beginFile(`${folder}/${name}`);
      assert.equal(output.folder, `${folder}/${name}`, "beginFile must give the file's path as the output's folder.");
      for (const written of ['used', 'unused']) await files.writeOutput(output, written, chunksOf(written));
      await assertHolds(folder, held, 'Before commitFile');
      await files.commitFile(output, 'used');
      held[name] = 'used';
      await assertHolds(folder, held, 'After commitFile');
      await assertDiscarded(output, 'unused', 'commitFile');
    }
    assert.deepEqual(await names(folder), Object.keys(held).sort(), 'commitFile left staged files behind.');
  },
};

export function fileSystemSuite(backend: FileSystemBackend, options: FileSystemCheckOptions): Suite {
  checkOpenable('a file system backend', backend);
  const root = options?.root;
  if (typeof root !== 'string' || !/^([a-z][a-z0-9+.-]+:\/)?\//i.test(root)) {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      "The checks of a file system need the option root: the URL of a folder that they may write below, as in { root: 's3://bucket/scratch' }.",
    );
  }
  const checks = { ...readingChecks, ...savingChecks, ...optionalChecks };
  return suiteOf(checks, () => makeFixture(backend, root), options, ['root']);
}
