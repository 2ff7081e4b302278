// What a run leaves in its log, however it ends. `afterglow history` reads it back.
import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { killAll, newContext } from '../support/context.mjs';
import { filesIn, newFolder, writeFiles } from '../support/files.mjs';
import { startHistory } from '../support/history.mjs';
import { failWith, intercept } from '../support/intercept.mjs';
import { newProject, startNode } from '../support/programs.mjs';
import { failureOf } from '../support/values.mjs';

const logsIn = (folder) => filesIn(folder).map((path) => basename(path));

function projectWith(body, executors: unknown = 'inline') {
  const project = newProject({
    'main.mjs': `import { createContext } from 'afterglow-rdd';
      const sc = await createContext({ executors: ${JSON.stringify(executors)}, eventLog: 'runs', maxTaskAttempts: 1 });
      ${body}`,
  });
  return { project, runs: join(project, 'runs') };
}

test('the log gives every answer that the live UI gave', async () => {
  const eventLog = newFolder();
  const sc = await newContext({ eventLog, ui: { port: 0 }, maxTaskAttempts: 1 });
  await sc.setCheckpointDir(newFolder());
  const rows = sc.range(0, 100, 1, 4).map((id) => ({ id, even: id % 2 === 0 }));
  const unused = sc.range(0, 9).persist('DISK_ONLY');
  await rows.persist('MEMORY_AND_DISK_SER').count();
  await killAll(sc);
  await unused.count();
  await rows
    .keyBy(({ even }) => even)
    .groupByKey()
    .checkpoint({ name: 'groups' })
    .count();
  await rows.mapAsync(async ({ id }) => id, { memo: 'ids' }).sum();
  await failureOf(sc.parallelize(['{'], 1).map(JSON.parse).count());
  const paths = ['application', 'jobs', 'stages', 'storage', 'advice', 'reuse', 'lost-executors', 'warnings'];
  for (const { id, stages } of sc.getJobs()) paths.push(`jobs/${id}`, ...stages.map((stage) => `stages/${stage.id}`));
  paths.push(`storage/${unused.id}`);
  const answers = (ask) => Promise.all(paths.map(async (path) => [path, await ask(path)])).then(Object.fromEntries);
  const live = await answers(async (path) => (await fetch(`${sc.uiUrl}/api/v1/${path}`)).json());
  await sc.stop();

  const { api } = await startHistory(eventLog);
  expect(await answers((path) => api(path, logsIn(eventLog)[0]))).toEqual(live);
  expect([live.advice.length, live.reuse.length, live['lost-executors'].length]).toEqual([1, 2, 2]);
});

test.each([
  ['never calls stop', '', { isFinished: true, ending: { exitCode: 0 } }, ['succeeded']],
  [
    'crashes',
    "await sc.parallelize(['{']).map(JSON.parse).count();",
    { isFinished: true, jobs: { failed: 1 }, ending: { exitCode: 1 } },
    ['succeeded', 'failed'],
  ],
  [
    'exits during a job',
    'sc.range(3).count(); process.exit();',
    { isFinished: false, isRunning: false },
    ['succeeded', 'unfinished'],
  ],
  [
    'is killed as soon as a job has ended',
    "process.kill(process.pid, 'SIGKILL');",
    { isFinished: false, isRunning: false, startedJobs: 1, jobs: { succeeded: 1 } },
    ['succeeded'],
  ],
  [
    'is killed by a task on its own thread',
    "await sc.range(1).map(() => process.kill(process.pid, 'SIGKILL')).count();",
    { isFinished: false, isRunning: false, startedJobs: 2, jobs: { succeeded: 1 } },
    ['succeeded', 'unfinished'],
  ],
])('the log of a program that %s has all its jobs', async (_, ending, summary, statuses) => {
  const { project, runs } = projectWith(`await sc.range(3).count(); ${ending}`);
  await startNode(project, ['main.mjs']).ended;
  const { api } = await startHistory(runs);

  expect(await api('runs')).toMatchObject([{ summary }]);
  expect((await api('jobs', logsIn(runs)[0])).map(({ status }) => status)).toEqual(statuses);
});

test('the log of a run that hangs goes on, so that it shows how long that was', async () => {
  const { project, runs } = projectWith('await sc.range(1).map(() => { for (;;); }).count();', 1);
  const { child, ended } = startNode(project, ['main.mjs']);
  await expect.poll(() => logsIn(runs)).toHaveLength(1);
  const { api } = await startHistory(runs);
  const loggedMs = async () => (await api('runs')).map(({ summary }) => summary.lastEventAt - summary.startedAt)[0];
  await expect.poll(loggedMs).toBeGreaterThan(1900);
  child.kill('SIGKILL');
  await ended;

  expect(await loggedMs()).toBeGreaterThan(1900);
  expect(await api('jobs', logsIn(runs)[0])).toMatchObject([{ status: 'unfinished' }]);
});

test('a killed run has the caches that its ended jobs filled', async () => {
  const { project, runs } = projectWith(`const rdds = [1, 2, 3, 4].map(() => sc.range(0, 2000, 1, 2000).cache());
    for (const rdd of rdds) await rdd.count();
    process.kill(process.pid, 'SIGKILL');`);
  await startNode(project, ['main.mjs']).ended;
  const { api } = await startHistory(runs);

  const caches = await api('storage', logsIn(runs)[0]);
  expect(caches.map(({ numCachedPartitions }) => numCachedPartitions)).toEqual([2000, 2000, 2000, 2000]);
});

test('a log that can grow no further costs one warning, and opens as far as it got', async () => {
  const { project, runs } = projectWith(`let sum = 0;
    for (let job = 0; job < 50; job++) sum += await sc.range(0, 10, 1, 4).sum();
    await sc.stop();
    console.log(sum);`);
  const limited = 'ulimit -f 16; exec "$0" main.mjs';
  expect(await startNode(project, ['-c', limited, process.execPath], {}, 'sh').ended).toMatchObject({
    code: 0,
    stdout: '2250\n',
    stderr: expect.stringMatching(/^afterglow: The event log .* cannot be written: .*Jobs go on.*\n$/),
  });
  const { api } = await startHistory(runs);
  const [file] = logsIn(runs);

  expect(await api('status', file)).toMatchObject({ log: { isFinished: false, damagedLines: 0 } });
  expect((await api('jobs', file))[0]).toMatchObject({ status: 'succeeded', succeededTasks: 4 });
});

test.each([
  ['ENOSPC', undefined],
  ['UNKNOWN', -constants.errno.EDQUOT],
])('a disk that is full from the start (%s), and then has room, loses nothing', async (code, errno) => {
  const eventLog = newFolder();
  let isFull = true;
  intercept('openSync', (path) => (isFull && String(path).startsWith(eventLog) ? failWith(code, errno) : undefined));
  const sc = await newContext({ executors: 'inline', eventLog });
  await sc.range(3).count();
  isFull = false;
  await sc.range(3).count();
  await sc.stop();

  expect(sc.warnings).toEqual([{ code: 'EVENT_LOG_FAILED', message: expect.stringContaining(code) }]);
  const { api } = await startHistory(eventLog);
  expect(await api('runs')).toMatchObject([{ summary: { isFinished: true, jobs: { succeeded: 2 } } }]);
  expect(await api('jobs', logsIn(eventLog)[0])).toHaveLength(2);
});

test('no secret reaches the log through a name, an error, a record or a captured value', async () => {
  const { project, runs } = projectWith(`const captured = 'hidden-captured';
    const fail = (rdd) => rdd.count().catch(() => {});
    for (const text of [
      'postgres://ada:hidden/pass@db.example/orders',
      'https://api.example/v1?sig=hidden-query',
      'the key ' + process.env.SHOP_API_KEY + ' was refused',
      'Authorization: Bearer hidden-bearer',
      'password=hidden-label',
      '{"apiKey": "hidden json"}',
      'sk-hidden0123456789abcdef',
      'SECRET_KEY=hidden; Pwd=hidden; AccountKey=hidden; password = hidden',
      'Authorization: Token hidden, x-api-key: hidden_word',
      JSON.stringify({ body: JSON.stringify({ apiKey: 'hidden' }) }),
      'x'.repeat(272) + ' ' + process.env.SHOP_API_KEY,
      'x'.repeat(265) + ' redis://:hidden-password@cache.example',
      'Unexpected token: 5 in sk-learn-features-for-training',
    ]) await fail(sc.range(1).map(() => { throw new Error(text, { cause: new Error(text) }); }).setName(text));
    await fail(sc.parallelize(['hidden-record']).mapAsync(async () => { throw new Error('Refused' + captured.length); }));
    const records = sc.parallelize([{ name: 'hidden' }, { name: "hidden o'clock" }], 1);
    for (const rdd of [records.groupByKey(), records.flatMap((each) => each), records.sortBy((each) => each)]) await fail(rdd);
    await fail(sc.jsonLines('bad.jsonl'));
    await fail(sc.csvFile('titled.csv'));`);
  writeFiles(project, { 'bad.jsonl': '{"name":hidden}', 'titled.csv': 'A hidden title\n\na,b\n1,2\n3,4\n' });
  await startNode(project, ['main.mjs'], { SHOP_API_KEY: 'hidden-variable' }).ended;
  const log = readFileSync(filesIn(runs)[0], 'utf8');

  expect(log.match(/.{0,60}hidden.{0,20}/g)).toBeNull();
  for (const kept of [
    'db.example/orders',
    'api.example/v1',
    'was refused',
    'Refused15',
    'token: 5 in sk-learn-features-for-training',
    'a record is { name: *** }',
    'bad.jsonl, line 1',
    'were skipped: ***',
  ])
    expect(log).toContain(kept);
});

test('contexts that share a folder each have a log, and a place that cannot hold one is refused at once', async () => {
  const folder = newFolder({ file: '' });
  const start = (eventLog) => newContext({ executors: 'inline', eventLog });
  await Promise.all([join(folder, 'new/runs'), pathToFileURL(join(folder, 'new/runs'))].map(start));
  expect(logsIn(join(folder, 'new'))).toHaveLength(2);

  for (const place of [join(folder, 'file/runs'), 's3://bucket/runs', '', true])
    await expect(start(place)).rejects.toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining('eventLog'),
    });
});
