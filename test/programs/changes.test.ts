// Each program here has many checkpoints, since starting Node takes longer than they do.
import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectFor, SEEN, UNSEEN } from '../support/changes.mjs';
import { filesIn, writeFiles } from '../support/files.mjs';
import { cloneOf, newProject, resultOf, startNode } from '../support/programs.mjs';

const run = (project, rate) => resultOf(project, ['main.mjs', `${rate}`], { RATE: `${rate}`, TZ: `Etc/GMT-${rate}` });
const each = (cases, outcome) => Object.fromEntries(Object.entries(cases).map(([name, it]) => [name, outcome(it)]));

test('a result is reused in a commented clone of its project, and never after a change to what its function uses', async () => {
  const first = newProject(projectFor(SEEN, 2), ['lodash', 'zod', 'openai']);
  expect(await run(first, 2)).toEqual(each(SEEN, () => ({ result: 2, said: '' })));

  const clone = cloneOf(first);
  for (const path of Object.keys(projectFor(SEEN, 2)))
    if (/\.[cm]js$/.test(path) && !path.includes('node_modules')) appendFileSync(join(clone, path), '\n// A comment.');
  const reused = { result: 2, said: expect.stringMatching(/reused 1 of 1/) };
  expect(await run(clone, 2)).toEqual(each(SEEN, () => reused));

  writeFiles(clone, projectFor(SEEN, 3));
  const recomputed = { result: 3, said: expect.stringMatching(/reused 0 of 1 .* changed \(the .+\)/) };
  expect(await run(clone, 3)).toEqual(each(SEEN, () => recomputed));
});

test('what cannot be seen into counts as changed, and the run says that a version settles it', async () => {
  const project = newProject(projectFor(UNSEEN, 2));
  const doubted = (result) =>
    each(UNSEEN, ([, what]) => ({ result, said: expect.stringMatching(`${what.source}.*version`) }));
  expect(await run(project, 2)).toEqual(doubted(2));
  writeFiles(project, projectFor(UNSEEN, 3));
  expect(await run(project, 3)).toEqual(doubted(3));

  writeFiles(project, projectFor(UNSEEN, 3, 'version: 1'));
  await run(project, 3);
  expect(await run(project, 3)).toEqual(
    each(UNSEEN, () => ({ result: 3, said: expect.stringMatching(/reused 1 of 1/) })),
  );
});

const JOB = (imports, rdd, options = 'executors: 1') => `import { createContext } from 'afterglow-rdd';
  ${imports}
  const said = [];
  const sc = await createContext({ ${options}, onWarning: ({ message }) => said.push(message) });
  await sc.setCheckpointDir('saved');
  console.log(JSON.stringify([await ${rdd}, said.join()]));`;
const REUSED = expect.stringMatching(/reused 1 of 1/);

test('under tsx a type recomputes nothing, and a file behind an alias counts', async () => {
  const files = (rate, type) => ({
    'package.json': '{ "type": "module" }',
    'tsconfig.json': '{ "compilerOptions": { "paths": { "@/*": ["./src/*"] } } }',
    'src/types.ts': `export interface Order { n: ${type} }`,
    'src/rate.ts': `export enum Rates { Usual = ${rate} }`,
    'src/decorated.ts': `const same = (it: ${type} | any) => it; /* ${type} */ @same export class Decorated {}`,
    'node_modules/box/package.json': '{ "name": "box", "version": "1.0.0" }',
    'node_modules/box/index.js': 'module.exports = function Box(n) { this.n = n; };',
    'src/lib.ts': `import { Order } from './types'; import { Rates } from '@/rate'; type Unused = ${type};
      import './decorated'; import Box from 'box';
      export const f = (n: Order['n']): ${type} => new Box(n as ${type}).n * Rates.Usual;`,
    'main.ts': JOB("import { f } from '@/lib';", "sc.range(1, 2).map((n) => f(n)).checkpoint({ name: 'job' }).first()"),
  });
  const project = newProject({}, ['tsx']);
  const runWith = (...values) => {
    writeFiles(project, files(...values));
    return resultOf(project, ['--import', 'tsx', 'main.ts']);
  };
  expect([await runWith(2, 'number'), await runWith(2, 'any')]).toEqual([
    [2, ''],
    [2, REUSED],
  ]);
  expect(await runWith(3, 'any')).toEqual([3, expect.stringMatching(/the file src.rate.ts/)]);
});

test.each([
  ['a global', 'globalThis.rate = RATE;', 'globalThis.rate'],
  ['a patch to a built-in class', 'const rate = RATE; Array.prototype.rate = () => rate;', '[].rate()'],
])('%s from a preloaded file counts', async (_, preload, rate) => {
  const project = newProject({
    'preload.cjs': `const RATE = Number(require('fs').readFileSync('rate', 'utf8')); ${preload}`,
    'main.mjs': JOB('', `sc.range(1, 2).map((n) => n * ${rate}).checkpoint({ name: 'job' }).first()`),
  });
  const runWith = (text) => {
    writeFiles(project, { rate: text });
    return resultOf(project, ['main.mjs'], { NODE_OPTIONS: '--require ./preload.cjs' });
  };
  expect([await runWith('2'), await runWith('2'), (await runWith('3'))[0]]).toEqual([[2, ''], [2, REUSED], 3]);
});

test('a variable counts that the program sets after a module has read it, since executors load that module later', async () => {
  const project = newProject({
    'lib.mjs': 'const rate = Number(process.env.RATE ?? 1); export const f = (n) => n * rate;',
    'main.mjs': JOB(
      "import { f } from './lib.mjs'; process.env.RATE = process.argv[2];",
      "sc.range(1, 2).map(f).checkpoint({ name: 'job' }).first()",
    ),
  });
  expect((await resultOf(project, ['main.mjs', '2']))[0]).toBe(2);
  expect((await resultOf(project, ['main.mjs', '3']))[0]).toBe(3);
});

test('a key that only perExecutor reaches may change, and no secret is stored', async () => {
  const project = newProject({
    'lib.mjs': `const config = { key: process.env.KEY, salt: process.env.SALT };
      export const connect = () => ({ size: config.key.length });
      export const f = (n) => n + config.salt.length + process.env.PEPPER.length;`,
    'main.mjs': JOB(
      "import { connect, f } from './lib.mjs';",
      "((client) => sc.range(1, 2).mapAsync(async (n) => f(n) + client.value.size, { memo: 'memo' }))(sc.perExecutor(connect)).checkpoint({ name: 'job' }).first()",
    ),
  });
  const runWith = (env) =>
    resultOf(project, ['main.mjs'], { KEY: 'secret-1', SALT: 'secret-2', PEPPER: 'secret-3', ...env });
  await runWith({});
  expect(await runWith({ KEY: 'secret-4' })).toEqual([25, REUSED]);
  await expect(runWith({ PEPPER: 'secret-5' })).rejects.toThrow(
    /a different function.*\(the environment variable PEPPER\)/,
  );
  expect(filesIn(join(project, 'saved')).filter((path) => readFileSync(path, 'latin1').includes('secret'))).toEqual([]);
});

test('records of a class are reused in a clone, and get their methods from its files', async () => {
  const price = (rate) =>
    `export class Price { constructor(net) { this.net = net; } gross() { return this.net * ${rate}; } }`;
  const first = newProject({
    'package.json': '{}',
    'price.mjs': price(2),
    'main.mjs': JOB(
      "import { Price } from './price.mjs'; class Tag {}",
      "sc.parallelize([[new Price(1), new Tag()]]).checkpoint({ name: 'job' }).map(([price]) => price.gross()).first()",
    ),
  });
  await resultOf(first, ['main.mjs']);
  const clone = cloneOf(first);
  writeFiles(first, { 'price.mjs': price(9) });
  expect(await resultOf(clone, ['main.mjs'])).toEqual([2, REUSED]);
});

test('a loop that is killed in round 17 computes only rounds 16 and 17 again', async () => {
  const project = newProject({
    'main.mjs': `import { createContext } from 'afterglow-rdd';
      const sc = await createContext({ executors: 'inline', onWarning() {} });
      await sc.setCheckpointDir('saved');
      const edges = sc.range(0, 20, 1, 2).flatMap((n) => [[n, n + 1], [n + 1, n]]).cache();
      const asked = [];
      const { rdd, rounds } = await sc.iterate(
        edges.keys().distinct().map((n) => [n, n]),
        (labels) => edges.join(labels, 2).values().union(labels).reduceByKey(Math.min, 2),
        { name: 'components', every: 5, async until(next, previous, round) {
          asked.push(round);
          if (round === 17 && (await import('node:fs')).existsSync('kill')) process.kill(process.pid, 'SIGKILL');
          return (await next.values().sum()) === (await previous.values().sum());
        } });
      console.log(JSON.stringify([asked, rounds, await rdd.values().distinct().collect()]));`,
    kill: '',
  });
  expect((await startNode(project, ['main.mjs']).ended).signal).toBe('SIGKILL');
  rmSync(join(project, 'kill'));
  expect(await resultOf(project, ['main.mjs'])).toEqual([[16, 17, 18, 19, 20, 21], 21, [0]]);
  expect(await resultOf(project, ['main.mjs'])).toEqual([[], 21, [0]]);
});

test.each(["'inline'", '1'])(
  'with executors: %s, a cache that a program fills between two jobs is no change',
  async (executors) => {
    const project = newProject(
      {
        'lib.mjs': "import _ from 'lodash'; export const double = _.memoize((n) => n * 2);",
        'main.mjs': JOB(
          `import { double } from './lib.mjs';
        const job = (sc, n) => sc.range(n, n + 1).mapAsync(async (m) => double(m), { memo: 'memo' }).first();`,
          `job(sc, 1).then((n) => (${executors} === 1 && double(9), job(sc, n)))`,
          `executors: ${executors}`,
        ),
      },
      ['lodash'],
    );
    expect((await resultOf(project, ['main.mjs']))[0]).toBe(4);
  },
);

test('an inline job sees what the program has changed since the last, in a module or in its environment', async () => {
  const project = newProject({
    'lib.mjs': 'export const config = { rate: 2 }; export const f = () => config.rate * process.env.RATE;',
    'main.mjs': JOB(
      `import { config, f } from './lib.mjs';
      const job = (sc, rate, variable) => (config.rate = rate, process.env.RATE = variable, sc.range(1).map(f).checkpoint({ name: 'job' }).first());`,
      'Promise.all([await job(sc, 2, 1), await job(sc, 3, 1), await job(sc, 3, 2)])',
      "executors: 'inline'",
    ),
  });
  expect((await resultOf(project, ['main.mjs']))[0]).toEqual([2, 3, 6]);
});

test("a loop whose step is in another file resumes, though inline tasks fill a module's cache, until a value changes", async () => {
  const project = newProject({
    'lib.mjs': 'export const stepBy = (rate) => (rdd) => rdd.map((n) => n * rate);',
    'main.mjs': JOB(
      "import { scale } from './scale.mjs'; import { stepBy } from './lib.mjs'; const step = stepBy(Number(process.argv[2]));",
      "(await sc.iterate(sc.range(1, 2), (rdd) => step(rdd).map(scale), { name: 'loop', maxRounds: 2, version: process.argv[3] })).rdd.first()",
      "executors: 'inline'",
    ),
    'scale.mjs': 'let table; const tableOf = () => (table ??= [1]); export const scale = (n) => n * tableOf()[0];',
  });
  const runWith = (...values) => resultOf(project, ['main.mjs', ...values]);
  expect([await runWith('2'), await runWith('2')]).toEqual([
    [4, ''],
    [4, 'Loop "loop": reused 2 rounds.'],
  ]);
  expect([(await runWith('2', 'v1'))[0], (await runWith('3', 'v1'))[0]]).toEqual([4, 9]);
});
