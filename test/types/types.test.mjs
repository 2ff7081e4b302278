import { expect, test } from 'vitest';
import { ROOT, startNode } from '../support/programs.mjs';

test('types follow the records, and misuse does not compile', async () => {
  const { code, stdout } = await startNode(ROOT, ['node_modules/typescript/bin/tsc', '-p', 'test/types']).ended;
  expect({ code, stdout }).toEqual({ code: 0, stdout: '' });
});
