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
    reports.filter((report) => !/took over \d+ from an earlier release, which could not see/.test(report)),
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
  const jobs = PROJECT_FILES['jobs.mjs'].replace(
    'await note(name, rdd.checkpoint({ name }))',
    'rdd.checkpoint({ name })',
  );
  const project = newProject({ ...PROJECT_FILES, ...asBytes(released.files), 'jobs.mjs': jobs });
  const { reports } = await resultOf(project, ['jobs.mjs', (await newRedis()).url]);
  expect(reports.filter((report) => /"(chained|reduceByKey)": reused 2 of 2 .*took over/.test(report))).toHaveLength(2);
});

test('what was stored under fingerprints of version 2 is reused whole, also by loops, memos and incremental jobs', async () => {
  const { files, hashes, answers, later } = fixtureOf(2);
  const project = newProject({ ...PROJECT_FILES, ...asBytes(files) });
  const first = await resultOf(project, ['jobs.mjs', (await newRedis(hashes)).url]);
  expect([first.answers, first.reports.map((report) => wholeReuse.exec(report)?.[1])]).toEqual([
    answers,
    Object.keys(answers),
  ]);
  expect(partitionsIn(checkpointFiles(project))).toEqual(partitionsIn(files));

  expect(await resultOf(project, ['later-jobs.mjs', 'again'])).toEqual({
    answers: later,
    calls: 0,
    reports: [
      ...['lines', 'rows', 'source', 'instances', 'imports'].map((name) =>
        expect.stringMatching(`"${name}": reused (\\d+) of \\1 `),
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
