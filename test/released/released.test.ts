import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { writeFiles } from '../support/files.mjs';
import { newProject, resultOf } from '../support/programs.mjs';
import { startRedis } from '../support/servers.mjs';
import { asBytes, checkpointFiles, PROJECT_FILES, redisHashes } from './project.mjs';

const fixtureOf = (version) =>
  JSON.parse(
    gunzipSync(readFileSync(new URL(`../fixtures/stored/fingerprints-${version}.json.gz`, import.meta.url))).toString(),
  );
const released = fixtureOf(1);
const wholeReuse = /^(?:Checkpoint|Cache) "(\w+)": reused (\d+) of \2 partitions/;

const partitionsIn = (files) => Object.keys(files).filter((path) => path.includes('/partitions/'));

/** The text of `jobs.mjs` after some edits, each of which has to apply. */
function jobsWith(...edits) {
  return edits.reduce((text, [before, after]) => {
    expect(text).toMatch(before);
    return text.replace(before, after);
  }, PROJECT_FILES['jobs.mjs']);
}

async function newRedis(hashes = {}) {
  const { url, stop } = await startRedis({ private: true });
  const client = new Redis(url);
  onTestFinished(async () => {
    client.disconnect();
    await stop();
  });
  for (const [key, fields] of Object.entries(hashes)) await client.hset(key, asBytes(fields));
  return { url, client };
}

test('the named checkpoints and caches of the first release are taken over whole, and only once', async () => {
  const project = newProject({ ...PROJECT_FILES, ...asBytes(released.files) });
  const { url, client } = await newRedis(released.hashes);

  const { answers, reports } = await resultOf(project, ['jobs.mjs', url]);

  expect(answers).toEqual(released.answers);
  expect(reports.flatMap((report) => wholeReuse.exec(report)?.[1] ?? [])).toEqual(Object.keys(released.answers));
  expect(partitionsIn(checkpointFiles(project))).toEqual(partitionsIn(released.files));
  expect(await redisHashes(client)).toMatchObject(released.hashes);
  expect(
    reports.filter(
      (report) =>
        !/took over \d+ partitions? from an earlier release of Afterglow, which could not detect/.test(report),
    ),
  ).toEqual([]);

  // The first release would not have seen this change, and its receipts still match.
  writeFiles(project, { 'node_modules/loud/index.js': 'export const shout = (text) => text + "!";' });
  const again = await resultOf(project, ['jobs.mjs', url]);
  const changed = ['packageImport', 'cache'];
  expect(Object.keys(answers).filter((name) => again.answers[name] !== answers[name])).toEqual(changed);
  expect(again.reports.filter((report) => !wholeReuse.test(report) || report.includes('took over'))).toEqual(
    changed.map((name) => expect.stringMatching(`"${name}": reused 0 .*the package "loud"`)),
  );
});

test('a name is taken over too if the reuse of a later one makes it unnecessary', async () => {
  const jobs = jobsWith(['await note(name, rdd.checkpoint({ name }))', 'rdd.checkpoint({ name })']);
  const project = newProject({ ...PROJECT_FILES, ...asBytes(released.files), 'jobs.mjs': jobs });
  const { reports } = await resultOf(project, ['jobs.mjs', (await newRedis()).url]);
  expect(reports.filter((report) => /"(chained|reduceByKey)": reused 2 of 2 .*took over/.test(report))).toHaveLength(2);
});

// The first release knew a file by its path, size and version, so other text of the same length stands for what it read.
test.each([
  ['a title', 'name,weight,seen\\ntern,0.1,2026-03-01', 'Birds of the sea,,,\\nname,weight,seen'],
  ['a quoted empty name', 'name,weight', '""  ,weight'],
  ["an accountant's negative", 'herring",1.2', 'herring",12-'],
])('what the first release made from CSV with %s is not taken over', async (_, clean, misread) => {
  const jobs = jobsWith(
    [clean, misread],
    ['Object.entries(rdds))', "Object.entries(rdds).filter(([name]) => name.startsWith('csv')))"],
    [/^await note\('version'.*(?=^console)/ms, 'await sc.stop();\n'],
  );
  const project = newProject({ ...PROJECT_FILES, ...asBytes(released.files), 'jobs.mjs': jobs });
  const { reports } = await resultOf(project, ['jobs.mjs', (await newRedis()).url]);
  // The second job reads the rows as text, from the second line on, which gives what it always gave.
  expect(reports.filter((report) => report.startsWith('Checkpoint'))).toEqual([
    expect.stringMatching(/"csvFile": reused 0 of 2 .*may have misread fixed:\/\/data\/birds\.csv/),
    expect.stringMatching(/"csvRows": reused 1 of 1 .*took over/),
  ]);
});

test('what was stored under fingerprints of version 2 is reused, also by loops, memos and incremental jobs, except from CSV', async () => {
  const { files, hashes, answers, later } = fixtureOf(2);
  const project = newProject({ ...PROJECT_FILES, ...asBytes(files) });
  const first = await resultOf(project, ['jobs.mjs', (await newRedis(hashes)).url]);
  // CSV was read differently when this was stored.
  expect([first.answers, first.reports.map((report) => wholeReuse.exec(report)?.[1])]).toEqual([
    answers,
    Object.keys(answers).map((name) => (name.startsWith('csv') ? undefined : name)),
  ]);
  // No fixture holds the digests that CSV input has now, so they are pinned here.
  const added = Object.keys(checkpointFiles(project)).filter((path) => path.includes('/receipts/') && !(path in files));
  expect(added.map((path) => path.split('-').at(-2)).sort()).toEqual([
    '2cb19a4bb1f6d7fe0c94deb2feb6793b',
    '54556c36ba3e746629e9fba6347d3be3',
    'f1c2f0eba113c6b5c6727cf3e410ab88',
  ]);
  const notOfCsv = (stored) => partitionsIn(stored).filter((path) => !path.includes('/csv'));
  expect(notOfCsv(checkpointFiles(project))).toEqual(notOfCsv(files));

  expect(await resultOf(project, ['later-jobs.mjs', 'again'])).toEqual({
    answers: later,
    calls: 2,
    reports: [
      ...['lines', 'rows', 'source', 'instances', 'imports'].map((name) =>
        expect.stringMatching(name === 'rows' ? '"rows": reused 0 ' : `"${name}": reused (\\d+) of \\1 `),
      ),
      'Memo "memo": 2 remembered, 0 called for.',
      'Loop "loop": reused 3 rounds.',
      // The notes name what has changed since.
      expect.stringMatching(/"counts": reused 0 .*\(the variable scale\); 9 of 9 input partitions/),
    ],
    mapTasks: 1,
  });
});

test('a run from nothing gives the records and partitions that the first release gave', async () => {
  const { answers } = await resultOf(newProject(PROJECT_FILES), ['jobs.mjs', (await newRedis()).url]);
  expect(answers).toEqual(released.answers);
});
