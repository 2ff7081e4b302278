import { expect, test } from 'vitest';
import { writeFiles } from '../support/files.mjs';
import { newProject, resultOf } from '../support/programs.mjs';

/** Runs a program whose `job` is checkpointed under one name. `files` are written first. */
function runner(job, options = '') {
  const project = newProject();
  return (files) => {
    writeFiles(project, {
      'main.mjs': `import { createContext, taskContext as context } from 'afterglow-rdd'; import * as lib from './lib.mjs';
        const sc = await createContext({ executors: 'inline' });
        await sc.setCheckpointDir('saved');
        const saved = (rdd) => rdd.count().then(() => rdd);
        console.log(JSON.stringify(await ${job}.checkpoint({ name: 'job', ${options} }).collect()));`,
      ...files,
    });
    return resultOf(project, ['main.mjs']);
  };
}

const prices = (rate) => `const RATE = ${rate};
  export class Price { constructor(net) { this.net = net; } gross() { return this.net * RATE; } }`;

test.each([
  ['parallelized', 'sc.parallelize([new lib.Price(2)])'],
  ['checkpointed', 'await saved(sc.range(2, 3).map((net) => new lib.Price(net)).checkpoint())'],
  [
    'checkpointFile',
    'sc.checkpointFile((await saved(sc.parallelize([new lib.Price(2)]).checkpoint())).getCheckpointFile())',
  ],
])('a result made from %s records is reused until the module of their class is edited', async (_, records) => {
  const run = runner(`(${records}).map((price) => [price.gross(), Math.random()])`);
  const [first, again] = [await run({ 'lib.mjs': prices(3) }), await run({})];
  expect([first[0][0], again]).toEqual([6, first]);
  expect((await run({ 'lib.mjs': prices(4) }))[0][0]).toBe(8);
});

test('taskContext under another name makes position count, also beside a harmless use of it', async () => {
  const run = runner('sc.parallelize(lib.words).map((word) => word + context().partition + lib.attempt())');
  const lib = `import { taskContext } from 'afterglow-rdd';
    export const attempt = () => taskContext().attempt;
    export const words = (await import('node:fs')).readFileSync('words', 'utf8').split(' ');`;
  expect(await run({ 'lib.mjs': lib, words: 'a b' })).toEqual(['a00', 'b10']);
  expect(await run({ words: 'b a' })).toEqual(['b00', 'a10']);
});

const manifest = (name, version, rest = {}) => JSON.stringify({ name, version, ...rest });
const esRate = (n) => `export const rate = () => ${n};`;
const commonRate = (n) => `exports.rate = () => ${n};`;

test.each([
  [
    'the ES half of a package of the project',
    {
      'lib.mjs': "export * from 'app';",
      'package.json': manifest('app', '1.0.0', { exports: { require: './rate.cjs', import: './rate.mjs' } }),
      'rate.cjs': commonRate(0),
    },
    (n) => ({ 'rate.mjs': esRate(n) }),
  ],
  [
    'a compiled file beside its source',
    { 'lib.mjs': "export * from './old.cjs';", 'old.cjs': "exports.rate = require('./rate').rate;", 'rate.ts': '' },
    (n) => ({ 'rate.js': commonRate(n) }),
  ],
])('a result is reused until a change to %s', async (_, files, withRate) => {
  const run = runner('sc.range(0, 1).map(() => [lib.rate(), Math.random()])');
  const [first, again] = [await run({ ...files, ...withRate(1) }), await run({})];
  expect([first[0][0], again]).toEqual([1, first]);
  expect((await run(withRate(2)))[0][0]).toBe(2);
});

test('an inline run does not store what a stale module gives under its new text', async () => {
  const project = newProject({
    'lib.mjs': 'export const rate = () => 1;',
    'main.mjs': `import { writeFileSync } from 'node:fs';
      import { createContext } from 'afterglow-rdd'; import { rate } from './lib.mjs';
      if (process.argv[2]) writeFileSync('lib.mjs', 'export const rate = () => 2;');
      const sc = await createContext({ executors: 'inline' });
      await sc.setCheckpointDir('saved');
      console.log(await sc.range(0, 1).map(() => rate()).checkpoint({ name: 'job' }).first());`,
  });
  expect([await resultOf(project, ['main.mjs', 'edit']), await resultOf(project, ['main.mjs'])]).toEqual([1, 2]);
});
