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
        console.log(JSON.stringify(await ${job}.checkpoint({ name: 'job', ${options} }).collect()));`,
      ...files,
    });
    return resultOf(project, ['main.mjs']);
  };
}

test('an edit to the module that defines the class of parallelized records is not passed over', async () => {
  const run = runner('sc.parallelize([new lib.Price(2)]).map((price) => price.gross())');
  const lib = (rate) => `const RATE = ${rate};
    export class Price { constructor(net) { this.net = net; } gross() { return this.net * RATE; } }`;
  expect([await run({ 'lib.mjs': lib(3) }), await run({ 'lib.mjs': lib(4) })]).toEqual([[6], [8]]);
});

test('taskContext under another name makes position count, also beside a harmless use of it', async () => {
  const run = runner('sc.parallelize(lib.words).map((word) => word + context().partition + lib.attempt())');
  const lib = `import { taskContext } from 'afterglow-rdd';
    export const attempt = () => taskContext().attempt;
    export const words = (await import('node:fs')).readFileSync('words', 'utf8').split(' ');`;
  expect(await run({ 'lib.mjs': lib, words: 'a b' })).toEqual(['a00', 'b10']);
  expect(await run({ words: 'b a' })).toEqual(['b00', 'a10']);
});
