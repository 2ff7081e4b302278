// What the tests of the manual's examples and of the reference's examples share.
import { join } from 'node:path';
import { expect } from 'vitest';
import { writeFiles } from './disk.mjs';
import { ROOT, startNode } from './programs.mjs';

/** The files that an example may read. */
export const EXAMPLE_INPUTS = {
  'logs/app.log': 'INFO started\nERROR disk timeout\nERROR bad request\n',
  'orders.csv': 'customer,total,day\nAda,12.5,2026-01-31\nBo,oops,2026-02-01\n',
};

/** The lines that an example promises to print, in its `// →` comments. */
export const arrowsIn = (code) => [...code.matchAll(/\/\/ → (.*)/g)].map(([, text]) => text);

/** Checks the JavaScript files of a project, with these further options of the compiler. */
export async function expectToTypeCheck(project, options) {
  const common = { module: 'nodenext', target: 'es2023', allowJs: true, checkJs: true, noEmit: true, types: ['node'] };
  writeFiles(project, { 'tsconfig.json': JSON.stringify({ compilerOptions: { ...common, ...options } }) });
  const { code, stdout } = await startNode(project, [join(ROOT, 'node_modules/typescript/bin/tsc')]).ended;
  expect({ code, stdout }).toEqual({ code: 0, stdout: '' });
}
