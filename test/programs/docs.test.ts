import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newProject, ROOT, runNode, startNode } from '../support/programs.mjs';

const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (path) => readFileSync(join(ROOT, path), 'utf8');

/** A block marked `js` is a whole program. One marked `ts` is a fragment. */
const programs = pages.flatMap((page) =>
  [...textOf(page).matchAll(/^```js\n(.*?)^```/gms)].map(([, code], index) => ({ name: `${page} ${index + 1}`, code })),
);

const PACKAGES = ['decimal.js', 'luxon', 'zod'];

const INPUTS = {
  'logs/app.log': 'INFO started\nERROR disk timeout\nERROR bad request\n',
  'orders.csv': 'customer,total,day\nAda,12.5,2026-01-31\nBo,oops,2026-02-01\n',
};

test.each(programs)('the example in $name runs, and prints what its arrows say', async ({ code }) => {
  const { stdout } = await runNode(newProject({ ...INPUTS, 'example.mjs': code }, PACKAGES), ['example.mjs']);
  const promised = [...code.matchAll(/\/\/ → (.*)/g)].map(([, text]) => text);
  expect(stdout.split('\n')).toEqual(expect.arrayContaining(promised));
});

test('the examples type-check', async () => {
  const compilerOptions = {
    module: 'nodenext',
    target: 'es2023',
    allowJs: true,
    checkJs: true,
    noImplicitAny: false,
    useUnknownInCatchVariables: false,
    noEmit: true,
    types: ['node'],
  };
  const files = Object.fromEntries(programs.map(({ name, code }) => [`${name.replace(/\W/g, '-')}.mjs`, code]));
  const project = newProject({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions }) }, PACKAGES);
  expect(await startNode(project, [join(ROOT, 'node_modules/typescript/bin/tsc')]).ended).toMatchObject({
    code: 0,
    stdout: '',
  });
});

test('the codes that are explained are exactly those of ErrorCode and WarningCode', () => {
  const source = textOf('packages/core/src/support/errors.ts');
  const declared = (type: string) =>
    new Set(
      source
        .split(`type ${type} =`)[1]
        .split(';')[0]
        .match(/[A-Z_]+/g),
    );
  const [errors, warnings] = textOf('docs/errors.md')
    .split('## Warnings')
    .map((section) => new Set(section.match(/^\|[^|]*/gm)?.flatMap((cell) => cell.match(/[A-Z_]+(?=`)/g) ?? [])));
  expect(errors).toEqual(declared('ErrorCode'));
  expect(warnings).toEqual(declared('WarningCode'));
});
