import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { filesIn, newFolder, writeFiles } from '../support/files.mjs';
import { ROOT, runNode, startNode } from '../support/programs.mjs';
import { upTo } from '../support/values.mjs';

const run = async (name, ...args) => (await runNode(ROOT, [join('examples', name), ...args])).stdout;
const fileWith = (text) => `${newFolder({ input: text })}/input`;

test('the tour keeps its answer when cached and after a death, and then pays for one changed line', async () => {
  const rowsOf = (output) =>
    [...output.replaceAll(',', '').matchAll(/ms +(\d+) +(\d) of 8 +(\d+)$/gm)].map((row) => row.slice(1).map(Number));
  const rows = rowsOf(await run('tour.mjs'));
  const [[, , words]] = rows;
  expect(words).toBeGreaterThan(50_000);
  expect(rows).toEqual([
    [5000, 0, words],
    [5000, 0, words],
    [5000, 0, words],
    [0, 8, words],
    [0, expect.toBeOneOf(upTo(8)), words],
    [1, 0, words + 1],
  ]);
  expect(rowsOf(await run('tour.mjs', fileWith('Who?\nCall me Ishmael.')))[0]).toEqual([2, 0, 4]);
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

test('a table is read in ranges, and the results are written back', async () => {
  expect(await run('database.mjs')).toBe('Wrote 700 customers, who spent 495000 cents\n');
});

test('the resumable job makes no call in its second run', async () => {
  const folder = newFolder();
  expect(await run('resumable.mjs', folder)).toContain('49.5, after 400 calls');
  expect(await run('resumable.mjs', folder)).toContain('49.5, after 0 calls');
});

test('documents are enriched once, and after an edit only the changed line is', async () => {
  const folder = newFolder({
    'in/a.txt': `Refund me\nHello there\n${'long '.repeat(300)}\n`,
    'in/b.txt': 'Hello there\n',
  });
  const enrich = () => runNode(ROOT, ['examples/enrich-documents.mjs', join(folder, 'in'), folder]);
  const first = await enrich();
  expect(first.stdout).toBe('The API answered for 4 texts in this run.\n');
  expect(first.stderr).toContain('Memo "topics": 1 remembered, 2 called for, 1 failed');
  expect((await enrich()).stdout).toContain('for 0 texts');
  writeFiles(folder, { 'in/b.txt': 'An invoice is late\n' });
  expect((await enrich()).stdout).toContain('for 2 texts');
  expect(JSON.parse(readFileSync(filesIn(join(folder, 'enriched')).at(-1), 'utf8'))).toEqual({
    text: 'An invoice is late',
    topic: 'billing',
    vector: [18, 4],
  });
});

test('a job becomes one trace, with its stages below it and their tasks below those', async () => {
  const folder = newFolder();
  const spansOf = (output) =>
    output.split(/^\{$/m).flatMap((text) => {
      const field = (pattern) => pattern.exec(text)?.[1];
      const [id, parent] = [field(/^ {2}id: '(\w+)'/m), field(/spanId: '(\w+)'/)];
      return id ? { id, parent, name: field(/^ {2}name: '(.*)'/m), text } : [];
    });
  const spans = spansOf(await run('opentelemetry.mjs', folder));
  const tree = (parent?) => spans.filter((span) => span.parent === parent).map(({ id }) => tree(id));

  expect(tree()).toEqual([[[[], []], [[]]]]);
  expect(spans.at(-1).name).toMatch(/^collect at opentelemetry\.mjs:\d+$/);
  expect(spansOf(await run('opentelemetry.mjs', folder)).at(-1).text).toMatch(/name: 'sums',\s+reused: 1,/);
});
