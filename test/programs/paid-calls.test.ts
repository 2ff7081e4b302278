// Whole programs that pay for calls through the openai client, and are edited, moved, killed and run side by side.
import { mkdirSync, renameSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { startMockOpenAI } from '../../examples/mock-openai.mjs';
import { newFolder, writeFiles } from '../support/files.mjs';
import { newProject, ROOT, resultOf, runNode, startNode } from '../support/programs.mjs';
import { startS3 } from '../support/servers.mjs';
import { upTo } from '../support/values.mjs';

const s3 = await startS3();
afterAll(() => s3.stop());

const CONCURRENCY = 16;
const FILES = {
  'package.json': '{}',
  'topic.mjs': `export class Topic { constructor(name, length) { Object.assign(this, { name, length }); } }`,
  'classify.mjs': `import OpenAI from 'openai';
    import { Topic } from './topic.mjs';
    export async function classify(text) {
      const openai = new OpenAI({ apiKey: 'none', baseURL: process.env.MOCK_URL, maxRetries: 0 });
      const { choices } = await openai.chat.completions.create({ model: 'any', messages: [{ role: 'user', content: text }] });
      return new Topic(choices[0].message.content, text.length);
    }`,
  'main.mjs': `import { createContext } from 'afterglow-rdd';
    import { classify } from './classify.mjs';
    import { Topic } from './topic.mjs';
    const sc = await createContext({ executors: 2 });
    await sc.setCheckpointDir(process.env.LOCATION);
    const topics = sc.textFile('documents.txt', Number(process.argv[2] ?? 2)).mapAsync(classify, { memo: 'topics', concurrency: ${CONCURRENCY} });
    console.log(JSON.stringify((await topics.collect()).map((topic) => topic instanceof Topic && topic.length)));
    await sc.stop();`,
};
const documentsOf = (count) => upTo(count).map((n) => `Document ${n} ${'x'.repeat(n % 50)}`);

describe.each(['a folder', 'S3'])('on %s', (where) => {
  async function setUp(delayMs) {
    const mock = await startMockOpenAI({ delayMs });
    onTestFinished(() => void mock.stop());
    const project = newProject(FILES);
    symlinkSync(join(ROOT, 'node_modules/openai'), join(project, 'node_modules/openai'));
    const LOCATION = where === 'S3' ? `s3://${await s3.createBucket()}/jobs` : 'checkpoints';
    return { mock, project, env: { ...s3.env, LOCATION, MOCK_URL: mock.baseURL, NODE_NO_WARNINGS: '1' } };
  }

  test('a run pays for the documents that are new or edited, and for nothing else', async () => {
    const { mock, env, project: original } = await setUp(0);
    let [project, documents] = [original, documentsOf(300)];
    const write = () => writeFiles(project, { 'documents.txt': documents.join('\n') });
    const paid = async (...args) => {
      expect(await resultOf(project, ['main.mjs', ...args], env)).toEqual(documents.map(({ length }) => length));
      return mock.answered.splice(0).length;
    };
    write();
    expect(await paid()).toBe(300);
    documents[7] += ' edited';
    write();
    expect(await paid()).toBe(1);
    documents = documents.flatMap((text, n) => (n % 6 === 0 ? [`Before ${n}`, text] : text));
    write();
    expect(await paid()).toBe(50);

    utimesSync(join(project, 'documents.txt'), new Date(), new Date());
    project = join(newFolder(), 'deeper/moved');
    mkdirSync(join(project, '..'));
    renameSync(original, project);
    mkdirSync(original);
    expect(await paid('13')).toBe(0);

    writeFiles(project, { 'classify.mjs': FILES['classify.mjs'].replace("'any'", "'dearer'") });
    const { code, stderr } = await startNode(project, ['main.mjs'], env).ended;
    expect([code, stderr, mock.answered]).toEqual([1, expect.stringMatching(/an imported file.*MEMO_OUTDATED/s), []]);
  });

  test('drivers that run two at once, are killed and are pruned beside lose only their last second', async () => {
    const { mock, env, project } = await setUp(100);
    const documents = documentsOf(1000);
    writeFiles(project, { 'documents.txt': documents.join('\n') });
    const prune = () =>
      runNode(project, [join(ROOT, 'dist/bin.js'), 'checkpoints', 'prune', env.LOCATION, '--merge'], env);
    const safe = new Set();
    const paidTwice = () => mock.answered.filter(({ text }) => safe.has(text));
    for (const lifeMs of [1730, 210, 2380]) {
      const drivers = [startNode(project, ['main.mjs'], env), startNode(project, ['main.mjs', '5'], env)];
      await expect.poll(() => mock.answered.length).toBeGreaterThan(0);
      const pruning = prune();
      await setTimeout(lifeMs);
      for (const { child } of drivers) child.kill('SIGKILL');
      const killedAt = performance.now();
      await Promise.all([pruning, setTimeout(200), ...drivers.map(({ ended }) => ended)]);
      expect(paidTwice()).toEqual([]);
      // The promise is a second. The other leaves room for a machine that is busy with other tests.
      for (const { text, at } of mock.answered.splice(0)) if (at < killedAt - 2000) safe.add(text);
    }
    const run = () => resultOf(project, ['main.mjs'], env);
    const [one, other] = await Promise.all([run(), run(), prune()]);
    expect([one, other, paidTwice()]).toEqual([documents.map(({ length }) => length), one, []]);
    expect(safe.size).toBeGreaterThan(0);
    mock.answered.length = 0;
    expect([await run(), mock.answered]).toEqual([one, []]);
  });
});

test('a helper that is saved while the program runs costs no remembered call, and new results are not trusted later', async () => {
  const project = newProject({
    'helper.mjs': 'export const double = (n) => n * 2;',
    'main.mjs': `import { utimesSync } from 'node:fs';
      import { setTimeout } from 'node:timers/promises';
      import { createContext } from 'afterglow-rdd';
      import { double } from './helper.mjs';
      const [memo, touches] = process.argv.slice(2);
      const sc = await createContext({ executors: 1 });
      await sc.setCheckpointDir('saved');
      await setTimeout(10);
      if (touches) utimesSync('helper.mjs', new Date(), new Date());
      await setTimeout(10);
      for (const _ of [1, 2]) await sc.range(0, 3).mapAsync(double, { memo }).count();
      await sc.stop();`,
  });
  const run = async (...args) => (await startNode(project, ['main.mjs', ...args]).ended).stderr;
  await run('old');
  expect(await run('old', 'touch')).toMatch(
    /helper\.mjs was written while the program ran.*\n.*3 remembered, 0 called/,
  );
  expect(await run('new', 'touch')).toMatch(/3 called for\.\n.*0 called for/);
  expect(await run('new')).toMatch(/the function may be the same, but in the earlier run helper\.mjs was written/);
});

test('a class from beside the package moves with it, and one that is gone is a clear error', async () => {
  const main = (file) => `import { createContext } from 'afterglow-rdd';
    import { labelOf } from '../lib/${file}';
    const sc = await createContext({ executors: 1 });
    await sc.setCheckpointDir('saved');
    const labels = sc.range(0, 1).mapAsync((n) => labelOf(n), { memo: { name: 'm', version: 1 }, maxCalls: Number(process.argv[2]) });
    console.log(await labels.map((label) => label.size()).first());`;
  const project = newProject({
    'one/app/package.json': '{}',
    'one/app/main.mjs': main('label.mjs'),
    'one/lib/label.mjs': 'export class Label { size() { return 7; } } export const labelOf = () => new Label();',
  });
  expect(await resultOf(join(project, 'one/app'), ['main.mjs', '1'])).toBe(7);
  renameSync(join(project, 'one'), join(project, 'two'));
  expect(await resultOf(join(project, 'two/app'), ['main.mjs', '0'])).toBe(7);
  renameSync(join(project, 'two/lib/label.mjs'), join(project, 'two/lib/other.mjs'));
  writeFiles(project, { 'two/app/main.mjs': main('other.mjs') });
  expect((await startNode(join(project, 'two/app'), ['main.mjs', '0']).ended).stderr).toMatch(
    /memo's results.*label\.mjs/,
  );
});

test('results are saved while the next step keeps their thread busy', async () => {
  const project = newProject({
    'main.mjs': `import { readdirSync } from 'node:fs';
      import { createContext } from 'afterglow-rdd';
      const sc = await createContext({ executors: 1 });
      await sc.setCheckpointDir('saved');
      const isSaved = () => readdirSync('saved/m', { recursive: true }).some((name) => /\\d-.*bin$/.test(name));
      const untilSaved = (n) => { while (!isSaved()); return n; };
      console.log(await sc.range(0, 1, 1, 1).mapAsync(async (n) => n, { memo: 'm' }).map(untilSaved).count());`,
  });
  expect(await resultOf(project, ['main.mjs'])).toBe(1);
});

test('the progress bar counts the records of one long partition', async () => {
  const project = newProject({
    'main.mjs': `import { setTimeout } from 'node:timers/promises';
      import { createContext } from 'afterglow-rdd';
      const sc = await createContext({ progress: true });
      await sc.range(0, 9, 1, 1).mapAsync((n) => setTimeout(n < 7 ? 0 : 60_000)).count();`,
  });
  const { output } = startNode(project, ['main.mjs']);
  await expect.poll(() => output.stderr).toContain('0/1 tasks, 7 records');
});
