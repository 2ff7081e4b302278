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
