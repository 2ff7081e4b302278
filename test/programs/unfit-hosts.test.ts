import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { newProject, resultOf } from '../support/programs.mjs';

const program = (from) => `import { createContext } from '${from}';
  createContext({ executors: 1 }).catch(({ name, code, message }) => console.log(JSON.stringify([name, code, message])));`;

const refusal = (pattern) => ['AfterglowError', 'INVALID_ARGUMENT', expect.stringMatching(pattern)];

test.each([
  ['afterglow-rdd', 'esm', true],
  ['afterglow-rdd', 'cjs', false],
  ['@afterglow/core', 'cjs', true],
])('a bundle that holds %s, as %s, says how to leave it out', async (from, format, minify) => {
  const project = newProject({ 'main.mjs': program(from) });
  const outfile = join(project, format === 'esm' ? 'out.mjs' : 'out.cjs');
  const entryPoints = [join(project, 'main.mjs')];
  await build({ entryPoints, outfile, bundle: true, platform: 'node', format, minify, logLevel: 'error' });
  expect(await resultOf(project, [outfile])).toEqual(
    refusal(/bundled.*--packages=external or --external:afterglow-rdd/),
  );
});

test.each(['Bun', 'Deno'])('under %s, the error says to use Node', async (name) => {
  const project = newProject({
    // Deno forbids listing the environment unless it is given a flag.
    'pretend.mjs': `process.versions.${name.toLowerCase()} = '2.0.0';
      process.env = new Proxy(process.env, { ownKeys() { throw new Error('Requires env access'); } });`,
    'main.mjs': program('afterglow-rdd'),
  });
  expect(await resultOf(project, ['--import', './pretend.mjs', 'main.mjs'])).toEqual(
    refusal(`cannot run under ${name}.*Run the program with Node`),
  );
});
