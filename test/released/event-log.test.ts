// The fixture's program ran twice. The second run found one more file, lost an executor, failed a job, and was killed.
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { filesIn, newFolder } from '../support/files.mjs';
import { startHistory } from '../support/history.mjs';
import { ROOT } from '../support/programs.mjs';

const FIXTURE = join(ROOT, 'test/fixtures/stored/event-log-1');
const [finished, killed] = filesIn(FIXTURE).map((path) => basename(path));
const textOf = (file) => readFileSync(join(FIXTURE, file), 'utf8');

test('event logs of version 1 open whole', async () => {
  const { api } = await startHistory(FIXTURE);

  expect(await api('runs')).toMatchObject([
    { file: finished, summary: { appName: 'fixture', isFinished: true, jobs: { succeeded: 2 } } },
    { file: killed, summary: { isFinished: false, isRunning: false, startedJobs: 4, jobs: { failed: 1 } } },
  ]);
  expect(await api('status', killed)).toMatchObject({ log: { damagedLines: 0 } });
  expect(await api('jobs', killed)).toMatchObject([
    { name: 'count at main.mjs:13', status: 'succeeded', succeededTasks: 3, totals: { reuseHits: 2, calls: 1 } },
    { status: 'succeeded', numStages: 2, totals: { cacheHits: 3, shuffleReadRecords: 3 } },
    {
      status: 'failed',
      errorCode: 'USER_CODE',
      errorSite: 'main.mjs:19',
      stack: expect.stringContaining('main.mjs:19'),
    },
    { status: 'unfinished' },
  ]);
  expect((await api('jobs/0', killed)).lineage.at(-1)).toMatchObject({ name: 'words', checkpointed: true });
  expect(await api('stages/1', killed)).toMatchObject({ reads: [{ fields: 'length' }], tasks: { length: 3 } });
  expect(await api('reuse', killed)).toMatchObject([
    {
      kind: 'checkpoint',
      name: 'words',
      reasons: [expect.stringMatching(/new/)],
      figures: { reused: 2, callsSaved: 2 },
    },
    { kind: 'memo', name: 'lengths', figures: { total: 1, reused: 0 } },
  ]);
  expect(await api('lost-executors', killed)).toMatchObject([{ reason: 'it was ended by killExecutor()' }]);
  expect(await api('storage', finished)).toMatchObject([{ name: 'words', numCachedPartitions: 2, hits: 2 }]);
});

test('a log that was renamed, saved on Windows, cut short or damaged opens, and a newer one says why it does not', async () => {
  const text = textOf(finished);
  const lines = text.split('\n');
  const { api } = await startHistory(
    newFolder({
      'a copy #1.jsonl': `\uFEFF${text.replaceAll('\n', '\r\n')}`,
      'cut.jsonl': text.slice(0, -20),
      'damaged.jsonl': [lines[0], '\0\0{', 'null', ...lines.slice(1)].join('\n'),
      'later-events.jsonl': [lines[0], '{"type":"somethingNew","at":1}', ...lines.slice(1)].join('\n'),
      'newer.jsonl': text.replace('"version":1', '"version":2'),
      [finished]: '',
    }),
  );

  for (const [file, isFinished, damagedLines] of [
    ['a copy #1.jsonl', true, 0],
    ['cut.jsonl', false, 0],
    ['damaged.jsonl', true, 2],
    ['later-events.jsonl', true, 0],
  ]) {
    expect(await api('status', file), file).toMatchObject({ completedTasks: 5, log: { isFinished, damagedLines } });
  }
  expect((await api('runs')).filter(({ problem }) => problem)).toEqual([
    { file: 'newer.jsonl', problem: expect.stringMatching(/version 2.*reads version 1.*Upgrade/) },
    { file: finished, problem: 'Its first line is missing or damaged.' },
  ]);
});
