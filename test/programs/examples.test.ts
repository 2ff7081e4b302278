import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder } from '../support/files.mjs';
import { ROOT, runNode, startNode } from '../support/programs.mjs';
import { upTo } from '../support/values.mjs';

const run = async (name, ...args) => (await runNode(ROOT, [join('examples', name), ...args])).stdout;
const fileWith = (text) => `${newFolder({ input: text })}/input`;

test('the tour gives the same answers uncached, cached and after a death', async () => {
  const output = await run('tour.mjs');
  const answers = output.match(/\{"lines".*\}/g);
  expect([answers.length, new Set(answers).size]).toEqual([4, 1]);
  expect(JSON.parse(answers[0]).words).toBeGreaterThan(200_000);
  expect(output).toMatch(/CachedPartitions: \d+/);
  expect(await run('tour.mjs', fileWith('Who?\nCall me Ishmael.'))).toContain(
    '{"lines":2,"words":4,"questions":1,"longest":"ishmael"}',
  );
  expect(await startNode(ROOT, ['examples/tour.mjs', 'missing.txt']).ended).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^No file.*missing\.txt/),
  });
});

test('word count', async () => {
  expect(await run('word-count.mjs', fileWith('To be, or not\nto be to'))).toMatch(/^3 to\n2 be\n1 /);
});

test('PageRank', async () => {
  expect(await run('pagerank.mjs', fileWith('a b\na c\nb c\nc a\nd c\n'))).toBe('1.58 c\n1.49 a\n0.78 b\n0.15 d\n');
});

test('logistic regression', async () => {
  const points = upTo(200).map((n) => `${Number(n >= 100)} ${(n - 99.5) / 50} ${n % 2}`);
  expect(await run('logistic-regression.mjs', fileWith(points.join('\n')))).toMatch(/accuracy 1\.00/);
});

test('a binary format of its own is saved, and read back in other partitions', async () => {
  expect(await run('custom-format.mjs', join(newFolder(), 'readings'))).toBe(
    '10000 readings; the warmest is { sensor: 0, celsius: 24.9975 }\n',
  );
});

test('a source of its own is read again only where it has changed', async () => {
  const { stdout, stderr } = await runNode(ROOT, ['examples/custom-source.mjs', newFolder()]);
  expect(stdout).toBe('Revenue: 75\nRevenue: 100\n');
  expect(stderr).toContain('reused 2 of 3 partitions');
});

test('the resumable job makes no call in its second run', async () => {
  const folder = newFolder();
  expect(await run('resumable.mjs', folder)).toContain('49.5, after 400 calls');
  expect(await run('resumable.mjs', folder)).toContain('49.5, after 0 calls');
});
