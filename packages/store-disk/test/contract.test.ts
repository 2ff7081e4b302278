import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { diskStore } from '@afterglow/store-disk';
import { testBlockStore } from '@afterglow/testkit';
import { afterAll, describe, expect, test } from 'vitest';

describe.each([
  { kind: 'scratch', durable: false, left: [] },
  { kind: 'durable', durable: true, left: ['.afterglow-tmp'] },
])('$kind', ({ durable, left }) => {
  const dir = mkdtempSync(join(tmpdir(), 'store-disk-'));
  afterAll(() => rmSync(dir, { recursive: true }));
  testBlockStore(test, diskStore({ dir, durable }));
  test('deleted and failed blocks leave no files', () => expect(readdirSync(dir, { recursive: true })).toEqual(left));
});
