import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFiles } from '../support/files.mjs';
import { newProject, ROOT, resultOf, startNode } from '../support/programs.mjs';
import { MEMO_PROJECT } from './memo-project.mjs';

test('memos of format version 1 are read whole in another folder, and no call is made again', async () => {
  const project = newProject(MEMO_PROJECT);
  cpSync(join(ROOT, 'test/fixtures/stored/memo-1'), join(project, 'memos'), { recursive: true });
  const { keys, ...others } = await resultOf(project, ['main.mjs', '0']);
  expect(keys.join(' ')).toBe(`string number number bigint boolean object undefined symbol${' object'.repeat(10)}`);
  expect(others).toEqual({ labels: ['label 0!', 'label 1!'], keyed: [5, 6], sums: [10, 11], kept: [10, 11, 22] });
  expect(await resultOf(project, ['main.mjs', '0'])).toEqual({ keys, ...others });

  // Version 1 of fingerprints would not see this, but its results have been taken over already.
  writeFiles(project, { 'patch.mjs': 'String.prototype.shout = () => 1;' });
  const { stderr } = await startNode(project, ['--import', './patch.mjs', 'main.mjs', '0']).ended;
  expect(stderr).toMatch(/memo "labels" holds results from a different function.*the file patch.mjs/);
});
