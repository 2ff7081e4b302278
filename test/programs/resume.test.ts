import { readFileSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { writeFiles } from '../support/files.mjs';
import { newProject, runNode, startNode } from '../support/programs.mjs';
import { startS3 } from '../support/servers.mjs';
import { upTo } from '../support/values.mjs';

let s3: Awaited<ReturnType<typeof startS3>>;
beforeAll(async () => {
  s3 = await startS3();
});
afterAll(() => s3.stop());

function takeJournal(project) {
  const entries = readFileSync(join(project, 'journal'), 'utf8').split('\n').filter(Boolean);
  writeFileSync(join(project, 'journal'), '');
  return entries;
}

describe.each(['a folder', 'S3'])('on %s', (where) => {
  /** The driver kills itself just before or after its checkpointer's nth write or its commit. */
  const KILLABLE = `import { appendFileSync } from 'node:fs';
    import { checkpointer, createContext, diskStore } from 'afterglow-rdd';
    const [name, killAt, executors] = process.argv.slice(2);
    const store = process.env.BUCKET ? (await import('afterglow-rdd/s3')).s3Store({ bucket: process.env.BUCKET, client: JSON.parse(process.env.CLIENT) }) : diskStore({ dir: 'saved', durable: true });
    const inner = checkpointer(store);
    const pass = (point) => { appendFileSync('journal', point + '\\n'); if (point === killAt) process.kill(process.pid, 'SIGKILL'); };
    async function* halfway(chunks, point) { for await (const chunk of chunks) { yield chunk; pass(point); } }
    const killable = { name: 'killable', async open(site) {
      const opened = await inner.open(site);
      const forward = (method) => (...values) => opened[method](...values);
      return { ...Object.fromEntries(['find', 'fingerprints', 'read', 'load', 'close'].map((method) => [method, forward(method)])),
        async write(slot, chunks) { const receipt = await opened.write(slot, halfway(chunks, 'writing ' + slot.partition)); pass('written ' + slot.partition); return receipt; },
        async commit(manifest) { pass('committing'); const location = await opened.commit(manifest); pass('committed'); return location; } };
    } };
    const sc = await createContext({ executors: Number(executors), checkpointer: killable, onWarning() {} });
    const rdd = sc.range(0, 400, 1, 4).map((n) => { if (n % 100 === 0) appendFileSync('journal', 'computing ' + n / 100 + '\\n'); return n * n; }).checkpoint({ name });
    console.log(await rdd.sum(), await rdd.count(), rdd.isCheckpointed());`;
  const ANSWER = `${upTo(400).reduce((sum, n) => sum + n * n, 0)} 400 true\n`;
  const environment = async () =>
    where === 'S3' ? { BUCKET: await s3.createBucket(), CLIENT: JSON.stringify(s3.client), NODE_NO_WARNINGS: '1' } : {};

  test('a driver killed at any point resumes with only its unfinished partitions', { timeout: 300_000 }, async () => {
    const project = newProject({ 'main.mjs': KILLABLE, journal: '' });
    const env = await environment();
    for (const point of ['writing 0', 'written 0', 'writing 2', 'written 3', 'committing', 'committed']) {
      expect((await startNode(project, ['main.mjs', point, point, '1'], env).ended).signal).toBe('SIGKILL');
      const finished = takeJournal(project).filter((entry) => entry.startsWith('written'));
      expect((await runNode(project, ['main.mjs', point, 'never', '2'], env)).stdout).toBe(ANSWER);
      const computed = takeJournal(project).filter((entry) => entry.startsWith('computing'));
      expect(computed.sort()).toEqual(
        upTo(4)
          .slice(finished.length)
          .map((partition) => `computing ${partition}`),
      );
    }
  });

  test('two drivers racing on one name both give the right answer', async () => {
    const project = newProject({ 'main.mjs': KILLABLE, journal: '' });
    const env = await environment();
    const run = async () => (await runNode(project, ['main.mjs', 'race', 'never', '1'], env)).stdout;
    expect(await Promise.all([run(), run()])).toEqual([ANSWER, ANSWER]);
    takeJournal(project);
    expect([await run(), takeJournal(project)]).toEqual([ANSWER, ['committing', 'committed']]);
  });
});

describe('a named checkpoint, run again after each of a series of changes', () => {
  const MAIN = `import { appendFileSync } from 'node:fs';
    import { createContext, taskContext } from 'afterglow-rdd';
    import { suffix } from './lib/outer.mjs';
    const sc = await createContext({ executors: 'inline' });
    await sc.setCheckpointDir('saved');
    const unrelated = 1;
    const prefix = 'p';
    const table = sc.broadcast({ mark: 'm' });
    const password = 'secret';
    const client = sc.perExecutor(() => password.length);
    const shout = (text) => text.toUpperCase();
    const build = () => sc.textFile('in').mapAsync(async (line) => {
      appendFileSync('journal', line + '\\n', { signal: taskContext().signal, client: client.value });
      return prefix + shout(line) + table.value.mark + suffix();
    }, { concurrency: 2 }) /*STEPS*/;
    const rerun = await build().checkpoint({ name: 'job' /*VERSION*/ }).collect();
    appendFileSync('journal', 'from nothing\\n');
    console.log(JSON.stringify([rerun, await build().collect()]));`;
  const edit = (file, from, to) => (project) => {
    const text = readFileSync(join(project, file), 'utf8');
    expect(text).toContain(from);
    writeFileSync(join(project, file), text.replace(from, to));
  };
  const main = (from, to) => edit('main.mjs', from, to);
  const addFile = (project) => writeFiles(project, { 'in/05a.txt': 'new\n' });

  // A series has a first edit, and then rows of a change, the number of files that it costs, and what is said of it.
  const series = {
    'changes that cost nothing': [
      () => {},
      ['none', 0, /reused 20 of 20/, () => {}],
      ['a moved line', 0, /reused 20/, main('const prefix', '\n\n// A comment.\nconst prefix')],
      ['a comment in the function', 0, /reused 20/, main('return prefix', '/* why */\n return   prefix')],
      ['unrelated code', 0, /reused 20/, main('unrelated = 1', 'unrelated = () => 2')],
      ['another concurrency', 0, /reused 20/, main('concurrency: 2', 'concurrency: 9')],
      ['what perExecutor captures', 0, /reused 20/, main("'secret'", "'another'")],
      ['a touched file', 0, /reused 20/, (project) => utimesSync(join(project, 'in/07.txt'), 1, 1)],
      ['a removed file', 0, /reused 19 of 19/, (project) => rmSync(join(project, 'in/03.txt'))],
      ['another number of executors', 0, /reused 19/, main("executors: 'inline'", 'executors: 2')],
    ],
    'changes to code and values': [
      edit('lib/inner.mjs', 'export', "import './old.cjs'; export"),
      [
        'the function',
        20,
        /code changed \(the function of mapAsync at main.mjs:\d+\)/,
        main('return prefix +', "return prefix + '!' +"),
      ],
      ['a helper', 20, /code changed \(the function shout\)/, main('toUpperCase', 'toLowerCase')],
      ['a captured value', 20, /captured value .*\(the variable prefix\)/, main("prefix = 'p'", "prefix = 'q'")],
      ['a broadcast value', 20, /captured value/, main("mark: 'm'", "mark: 'n'")],
      ['an imported file', 20, /imported file/, edit('lib/outer.mjs', '=> inner', "=> inner + '?'")],
      [
        'a file that an import imports',
        20,
        /imported file.*the file lib.inner.mjs\)/,
        edit('lib/inner.mjs', "'s'", "'t'"),
      ],
      ['the main file of a required folder', 20, /imported file/, edit('lib/rules/start.cjs', '1', '2')],
    ],
    'changes with an imported function given to perExecutor': [
      main('sc.perExecutor(() => password.length)', "sc.perExecutor((await import('./lib/client.mjs')).connect)"),
      ['that function', 20, /imported file/, edit('lib/client.mjs', '1', '2')],
      ['an input file', 1, /1 because the input changed \(in.07.txt\)/, edit('in/07.txt', 'line', 'LINES')],
      ['one more file', 1, /reused 20 of 21.*input is new \(in.05a.txt\)/, addFile],
    ],
    'changes where position counts': [
      main('/*STEPS*/', '.map((text) => text + taskContext().partition)'),
      ['one more file', 15, /reused 6 of 21/, addFile],
    ],
    'changes before a shuffle': [
      main('/*STEPS*/', '.distinct(3)'),
      ['none', 0, /reused 3 of 3/, () => {}],
      ['one more file', 21, /reused 0 of 3/, addFile],
    ],
    'changes under a version': [
      main('/*VERSION*/', ", version: 'v1'"),
      ['the function', 0, /reused 20/, main('appendFileSync(', 'void appendFileSync(')],
      ['the version', 20, /version changed/, main("'v1'", "'v2'")],
    ],
  };

  test.each(Object.entries(series))('computes only what is affected by %s', async (_, [prepare, ...changes]) => {
    const project = newProject({
      'main.mjs': MAIN,
      'lib/outer.mjs': "import { inner } from './inner.mjs'; export const suffix = () => inner;",
      'lib/client.mjs': 'export const connect = () => 1;',
      'lib/old.cjs': "require('./rules');",
      'lib/rules/package.json': '{ "main": "start.cjs" }',
      'lib/rules/start.cjs': 'exports.rule = 1;',
      'lib/inner.mjs': "export const inner = 's';",
      journal: '',
      ...Object.fromEntries(upTo(20).map((n) => [`in/${String(n).padStart(2, '0')}.txt`, `line ${n}\n`])),
    });
    prepare(project);
    expect((await runNode(project, ['main.mjs'])).stderr).toBe('');
    takeJournal(project);
    for (const [name, count, explanation, change] of changes) {
      change(project);
      const { stdout, stderr } = await runNode(project, ['main.mjs']);
      const [rerun, fromNothing] = JSON.parse(stdout);
      expect(takeJournal(project).indexOf('from nothing'), name).toBe(count);
      expect(stderr.trim().split('\n'), name).toEqual([expect.stringMatching(explanation)]);
      expect(rerun, name).toEqual(fromNothing);
    }
  });
});
