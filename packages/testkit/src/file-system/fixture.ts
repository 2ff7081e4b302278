import assert from 'node:assert/strict';
import type { FileInfo, FileSystem, FileSystemBackend, Output, StagedFile } from '@afterglow/core';
import { forEachLimited } from '@afterglow/core/backend';
import { bytesOf, CALLS_IN_FLIGHT, chunksOf, collect, uniqueId } from '../bytes.js';
import { traveller } from '../travel/traveller.js';

export const MARKER = '_SUCCESS';

/** By their paths below a folder. */
type Contents = Record<string, string | Uint8Array>;
export type Fixture = ReturnType<typeof makeFixture>;
export type Subject = ReturnType<typeof subjectOf>;

/** What one check works with. All that it writes is below `home`, which does not exist at first. */
export function makeFixture(backend: FileSystemBackend, root: string) {
  const home = `${root.replace(/\/$/, '')}/${uniqueId()}`;
  const opened: Subject[] = [];
  const { elsewhere, recall } = traveller(backend, 'the file system');
  return {
    home,
    folder: `${home}/out`,
    elsewhere,
    async open(): Promise<Subject> {
      const subject = subjectOf(await backend.open());
      opened.push(subject);
      return subject;
    },
    async clear(): Promise<void> {
      await recall();
      try {
        // The contract has no delete, so this comes nearest.
        await opened[0]?.save(home, {});
      } finally {
        await Promise.all(opened.map(({ files }) => files.close()));
      }
    },
  };
}

function subjectOf(files: FileSystem) {
  let writes = 0;

  /** Writes `contents`, and then a marker unless they have one. */
  async function stage(output: Output, contents: Contents): Promise<StagedFile[]> {
    const all: Contents = { ...contents, [MARKER]: contents[MARKER] ?? '' };
    const staged = Object.keys(all).map((name) => ({ name, written: `written-${writes++}` }));
    await forEachLimited(staged, CALLS_IN_FLIGHT, ({ name, written }) =>
      files.writeOutput(output, written, chunksOf(all[name])),
    );
    return staged;
  }

  async function save(folder: string, contents: Contents): Promise<void> {
    const output = await files.beginOutput(folder);
    await files.commitOutput(output, await stage(output, contents));
  }

  async function stat(path: string): Promise<FileInfo> {
    const file = await files.stat(path);
    assert.ok(file, `stat did not find ${path}, which was committed.`);
    return file;
  }

  async function read(file: FileInfo): Promise<Buffer> {
    return file.size > 0 ? bytesOf(files.read(file, 0, file.size)) : Buffer.alloc(0);
  }

  /** The sorted paths below `folder` that `list` gives. */
  async function names(folder: string, enter?: (subfolder: string) => boolean): Promise<string[]> {
    const paths = (await collect(files.list(folder, enter))).map(({ path }) => path);
    const outside = paths.find((path) => !path.startsWith(`${folder}/`));
    assert.ok(outside === undefined, `list gave ${outside}, which is not below ${folder}.`);
    return paths.map((path) => path.slice(folder.length + 1)).sort();
  }

  /** Of what a reader sees. It skips names that start with `_` or `.`, but looks for the marker. */
  async function assertHolds(folder: string, expected: Record<string, string>, when: string): Promise<void> {
    const seen: Record<string, string> = {};
    for (const name of await names(folder)) {
      if (!/(^|\/)[_.]/.test(name.replace(/(^|\/)_SUCCESS$/, '$1')))
        seen[name] = String(await read(await stat(`${folder}/${name}`)));
    }
    assert.deepEqual(
      seen,
      expected,
      `${when}, the folder holds ${JSON.stringify(seen)}, not ${JSON.stringify(expected)}.`,
    );
  }

  async function assertDiscarded({ staging }: Output, written: string, call: string): Promise<void> {
    const isLeft = staging.includes('/') && (await files.stat(`${staging}/${written}`));
    assert.ok(!isLeft, `${call} left staged files in ${staging}.`);
  }

  return { files, stage, save, stat, read, names, assertHolds, assertDiscarded };
}
