import assert from 'node:assert/strict';
import { setImmediate as pause } from 'node:timers/promises';
import { assertBytes, chunksOf, failing, outcomeOf } from '../bytes.js';
import { hugeContent } from '../huge.js';
import type { Checks } from '../run.js';
import { type Fixture, MARKER, type Subject } from './fixture.js';

const OLD = { a: 'old', 'stale/b': 'old', [MARKER]: '' };

export const savingChecks: Checks<Fixture> = {
  async 'until the commit, readers see the folder as it was'({ open, folder }) {
    const { files, save, stage, read, assertHolds } = await open();
    await save(folder, OLD);
    const output = await files.beginOutput(folder);
    assert.deepEqual(JSON.parse(JSON.stringify(output)), { ...output }, 'An Output must be plain JSON.');
    assert.match(output.staging, /(^|\/)[_.][^/]*$/, `The name of ${output.staging} must start with _ or a dot.`);
    const [{ written }] = await stage(output, { a: 'new' });
    await assertHolds(folder, OLD, 'After beginOutput and writeOutput');
    const staged = output.staging.includes('/') && (await files.stat(`${output.staging}/${written}`));
    if (staged) assertBytes(await read(staged), 'new', 'The staged file that stat found');
    await files.abortOutput(output);
  },

  async 'commitOutput makes the folder hold just its files, and discards the rest'({ open, home, folder }) {
    const { files, save, stage, names, assertHolds, assertDiscarded } = await open();
    await save(`${folder}2`, { a: 'beside' });
    await save(folder, OLD);
    const output = await files.beginOutput(folder);
    const contents = { a: 'new', 'day=1/hour=2/c': 'deep', empty: '', [MARKER]: '' };
    await files.writeOutput(output, 'unused', chunksOf('of a failed attempt'));
    await files.commitOutput(output, await stage(output, contents));
    await assertHolds(folder, contents, 'After commitOutput');
    await assertHolds(`${folder}2`, { a: 'beside', [MARKER]: '' }, 'After a commit to the folder beside it');
    await assertDiscarded(output, 'unused', 'commitOutput');
    assert.equal((await names(home)).length, 6, 'commitOutput left files that it was not told to keep.');
  },

  async 'abortOutput discards what was written, and leaves the folder and other outputs'({ open, home, folder }) {
    const { files, save, stage, names, assertHolds, assertDiscarded } = await open();
    await files.abortOutput(await files.beginOutput(folder));
    await save(folder, OLD);
    const [aborted, other] = [await files.beginOutput(folder), await files.beginOutput(folder)];
    const [[{ written }], staged] = [await stage(aborted, { a: 'aborted' }), await stage(other, { a: 'new' })];
    await files.abortOutput(aborted);
    await assertHolds(folder, OLD, 'After abortOutput');
    await assertDiscarded(aborted, written, 'abortOutput');
    const outcome = await outcomeOf(() => files.commitOutput(other, staged));
    assert.ok(outcome !== 'rejected', 'After abortOutput, another output for the same folder could not be committed.');
    await assertHolds(folder, { a: 'new', [MARKER]: '' }, 'After the other output was committed');
    assert.equal((await names(home)).length, 2, 'abortOutput left files behind.');
  },

  async 'if the chunks throw, writeOutput rejects'({ open, folder }) {
    const { files } = await open();
    const output = await files.beginOutput(folder);
    const writing = files.writeOutput(output, 'part', failing(Buffer.from('content'), new Error('the task failed')));
    await assert.rejects(writing, 'writeOutput resolved though its chunks threw, so half a part would be saved.');
    await files.abortOutput(output);
  },

  async 'a very large file is saved whole'({ open, folder }) {
    const { files, stage, stat } = await open();
    const { chunks, assertWhole } = hugeContent();
    const output = await files.beginOutput(folder);
    await files.writeOutput(output, 'large', chunks);
    await files.commitOutput(output, [{ written: 'large', name: 'file' }, ...(await stage(output, {}))]);
    const file = await stat(`${folder}/file`);
    await assertWhole(files.read(file, 0, file.size), 'The file');
  },

  async 'the marker never stands beside a mix of old and new files'({ open, folder }) {
    const [{ files, save, stage }, watcher] = [await open(), await open()];
    const names = [...Array.from({ length: 20 }, (_, index) => `part-${index}`), MARKER];
    // Each round's files have a size of their own, so that stat tells the rounds apart.
    const round = (size: number) => Object.fromEntries(names.map((name) => [name, 'x'.repeat(size)]));
    const paths = ['part-0', 'part-10', 'part-19'].map((name) => `${folder}/${name}`);
    await save(folder, round(1));

    const output = await files.beginOutput(folder);
    let isDone = false;
    const committing = files.commitOutput(output, await stage(output, round(2)));
    const settled = Promise.allSettled([committing]).then(() => (isDone = true));
    let isMixed = false;
    for (; !isDone && !isMixed; await pause())
      isMixed = (await outcomeOf(() => looksMixed(watcher, folder, paths))) === true;
    await settled;
    await committing;
    assert.ok(!isMixed, 'During commitOutput, the marker stood beside files of the other output.');

    // A file that was never written makes a commit fail halfway.
    const broken = await files.beginOutput(folder);
    const staged = (await stage(broken, round(3))).with(10, { name: 'part-10', written: 'never-written' });
    await assert.rejects(
      files.commitOutput(broken, staged),
      'commitOutput resolved though one of its files is missing.',
    );
    await files.abortOutput(broken);
    assert.ok(
      !(await looksMixed(watcher, folder, paths)),
      'A commitOutput that failed left a marker beside a mix of files.',
    );
  },

  async 'the backend can be copied to an executor, whose files the driver can commit'({ open, folder, elsewhere }) {
    const { files, save, stage, stat, assertHolds } = await open();
    await save(folder, OLD);
    const [input, output] = [await stat(`${folder}/a`), await files.beginOutput(folder)];
    await elsewhere('thread', async (backend) => {
      const there = await backend.open();
      await there.writeOutput(output, 'copy', there.read(input, 0, input.size)).finally(() => there.close());
    });
    const staged = [{ written: 'copy', name: 'b' }, ...(await stage(output, {}))];
    await files.commitOutput(output, staged).catch((error) => {
      assert.fail(`The driver could not commit a file that another thread wrote: ${error}`);
    });
    await assertHolds(folder, { b: 'old', [MARKER]: '' }, 'After another thread copied a file');
  },
};

/** Whether one marker stood all the while beside a file that is missing or has another size. */
async function looksMixed({ files }: Subject, folder: string, paths: string[]): Promise<boolean> {
  const sizeOf = async (path: string) => (await files.stat(path))?.size;
  const before = await sizeOf(`${folder}/${MARKER}`);
  const sizes = await Promise.all(paths.map(sizeOf));
  return (
    before !== undefined && sizes.some((size) => size !== before) && before === (await sizeOf(`${folder}/${MARKER}`))
  );
}
