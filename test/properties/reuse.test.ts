import { readFileSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applications } from '../support/applications.mjs';
import { newFolder, writeFiles } from '../support/files.mjs';
import { cloneOf, newProject, resultOf } from '../support/programs.mjs';
import { cases } from '../support/properties.mjs';

const KNOBS = ['code', 'captured', 'imported', 'required', 'patched', 'hidden', 'variable', 'lazy', 'step'];

/** Each job runs twice: with names, in a folder that earlier runs have used, and from nothing. */
const sourcesFor = (knobs, comment) => ({
  'package.json': '{}',
  'main.mjs': `import { createContext } from 'afterglow-rdd';
    import * as lib from './lib.mjs';
    const sc = await createContext({ executors: 'inline', onWarning() {} });
    await sc.setCheckpointDir('saved');
    ${comment}
    const captured = { rate: ${knobs.captured} };
    const functions = [(n) => n * ${knobs.code}, (n) => n * captured.rate, lib.imported, (n) => lib.required(n), lib.patched, lib.hidden, lib.variable, lib.lazy];
    const pairs = (fn) => sc.textFile('in', { splitBytes: 24 }).mapAsync(async (line) => [line[0], (await fn(Number(line.slice(1)))) / 7]);
    async function jobs(named) {
      const results = [];
      for (const [at, fn] of functions.entries()) {
        const rdd = [pairs(fn), pairs(fn).reduceByKey((a, b) => a + b), pairs(fn).groupByKey(2).join(pairs(fn).zipWithIndex().keys())][at % 3];
        results.push(await (named ? rdd.checkpoint({ name: 'job ' + at, incremental: true }) : rdd).collect());
      }
      const added = pairs(lib.hidden).coalesce(1);
      const step = (rdd) => rdd.union(added).reduceByKey((a, b) => a * ${knobs.step} + b, 2);
      const { rdd } = await sc.iterate(pairs(lib.imported), step, { maxRounds: Number(process.argv[2]), every: 2, ...(named && { name: 'loop' }) });
      return [...results, await rdd.collect()];
    }
    const reused = (await pairs(functions[0]).checkpoint({ name: 'job 0' }).explainReuse())[0].reused;
    console.log(JSON.stringify([await jobs(true), await jobs(false), reused]));`,
  'lib.mjs': `import { readFileSync } from 'node:fs'; import { createRequire } from 'node:module';
    export { patched } from 'fees';
    ${comment}
    export const imported = (n) => n * ${knobs.imported};
    export const required = createRequire(import.meta.url)('./required.cjs');
    const price = new (class { #rate = Number(readFileSync('hidden', 'utf8')); of = (n) => n * this.#rate; })();
    export const hidden = (n) => price.of(n);
    export const variable = (n) => n * process.env.VARIABLE;
    export const lazy = async (n) => n * (await import('./lazy.mjs')).default;`,
  'required.cjs': `module.exports = (n) => n * ${knobs.required};`,
  'lazy.mjs': `export default ${knobs.lazy};`,
  hidden: `${knobs.hidden}`,
  'node_modules/fees/package.json': '{ "name": "fees", "version": "1.0.0", "type": "module", "main": "index.js" }',
  'node_modules/fees/index.js': `export const patched = (n) => n * ${knobs.patched};`,
});

const lines = fc
  .array(fc.tuple(fc.constantFrom('a', 'b', 'c'), fc.nat(99)), { minLength: 1, maxLength: 8 })
  .map((all) => all.map(([key, n]) => `${key}${n}\n`).join(''));
const change = fc.oneof(
  { weight: 2, arbitrary: fc.record({ knob: fc.constantFrom(...KNOBS), value: fc.integer({ min: 1, max: 3 }) }) },
  fc.record({
    file: fc.constantFrom('1', '2', '3'),
    how: fc.constantFrom('write', 'append', 'digit', 'remove'),
    lines,
  }),
  fc.record({ harmless: fc.constantFrom('comment', 'clone') }),
);
const reruns = fc.record({
  changes: fc.array(change, { minLength: 1, maxLength: 3 }),
  rounds: fc.integer({ min: 1, max: 4 }),
});

// One long history, since each run starts Node. A failure names the run, and the seed gives the same history again.
test('after random changes to code, values and files, each rerun gives what a run from nothing gives', async () => {
  const knobs = Object.fromEntries(KNOBS.map((knob) => [knob, 1]));
  const inputs = { 0: 'a1\nb2\n', 1: 'a3\nc4\n', 2: 'b5\n' };
  let [project, comment, reusedInAll] = [newProject(), '', 0];
  const history = fc.sample(reruns, { seed: 16, numRuns: 10 });
  for (const [run, { changes, rounds }] of history.entries()) {
    for (const { knob, value, file, how, lines, harmless } of changes) {
      if (knob) knobs[knob] = value;
      if (how === 'write' || how === 'append') inputs[file] = (how === 'append' ? (inputs[file] ?? '') : '') + lines;
      if (how === 'digit') inputs[file] = (inputs[file] ?? lines).replace(/\d/, (digit) => (Number(digit) + 1) % 10);
      if (how === 'remove') delete inputs[file];
      if (harmless === 'comment') comment += '// More.\n';
      if (harmless === 'clone') project = cloneOf(project);
    }
    rmSync(join(project, 'in'), { recursive: true, force: true });
    writeFiles(project, sourcesFor(knobs, comment));
    writeFiles(join(project, 'in'), inputs);
    for (const file of Object.keys(inputs)) utimesSync(join(project, 'in', file), 1e9, 1e9);
    const [rerun, fromNothing, reused] = await resultOf(project, ['main.mjs', `${rounds}`], {
      VARIABLE: `${knobs.variable}`,
    });
    expect(rerun, `run ${run}, after ${JSON.stringify(changes)}`).toEqual(fromNothing);
    reusedInAll += reused;
  }
  expect(reusedInAll).toBeGreaterThan(history.length);
});

test('after random edits to the bytes of a file, reused splits hold the records that reading it gives', async () => {
  const start = applications();
  const sc = await start();
  const pieces = fc
    .array(fc.constantFrom('a', 'b', ',', '"x\ny"', '"', '\n', '\r', '\r\n', 'é'), { maxLength: 12 })
    .map((all) => all.join(''));
  const edits = fc.array(fc.record({ at: fc.nat(40), cut: fc.nat(2), text: pieces }), { minLength: 2, maxLength: 3 });
  const readers = {
    textFile: (folder, splitBytes) => sc.textFile(folder, { splitBytes }),
    csvFile: (folder, splitBytes) =>
      sc.csvFile(folder, { splitBytes, header: false, delimiter: ',', onBadRecord() {} }),
    csvWithEscape: (folder, splitBytes) =>
      sc.csvFile(folder, { splitBytes, header: false, delimiter: ',', quote: 'a', escape: 'b', onBadRecord() {} }),
  };
  let names = 0;
  const property = fc.asyncProperty(
    fc.constantFrom(...Object.values(readers)),
    fc.integer({ min: 3, max: 12 }),
    edits,
    async (read, splitBytes, series) => {
      const [folder, name] = [newFolder({ file: 'a,b\nb,a\na,a\n' }), `job ${names++}`];
      for (const { at, cut, text } of series) {
        const before = readFileSync(join(folder, 'file'), 'utf8');
        writeFiles(folder, { file: before.slice(0, at) + text + before.slice(at + cut) });
        expect(await read(folder, splitBytes).checkpoint({ name }).collect()).toEqual(
          await read(folder, splitBytes).collect(),
        );
      }
    },
  );
  await fc.assert(property, { seed: 16, numRuns: cases(25) });
});
