import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ENGINE_OPTIONS } from '@afterglow/core/internal';
import { expect, test } from 'vitest';
import { arrowsIn, EXAMPLE_INPUTS, expectToTypeCheck } from '../support/examples.mjs';
import { followPage } from '../support/follow-page.mjs';
import { newProject, ROOT, runNode } from '../support/programs.mjs';

const pathsIn = (folder) => readdirSync(join(ROOT, folder)).map((name) => `${folder}/${name}`);
const textOf = (path) => readFileSync(join(ROOT, path), 'utf8');
const linksIn = (text) => text.match(/(?<=\]\()(?!https?:)[^)\s]+(?=\))/g) ?? [];

const pages = ['README.md', ...pathsIn('docs').filter((path) => path.endsWith('.md'))];
const otherPages = [
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  'examples/store-postgres/README.md',
  ...pathsIn('docs/api'),
  ...pathsIn('packages').map((folder) => `${folder}/README.md`),
];

/** A block marked `js` is a whole program. One marked `ts` is a fragment. */
const programs = pages.flatMap((page) =>
  [...textOf(page).matchAll(/^```js\n(.*?)^```/gms)].map(([, code], index) => ({ name: `${page} ${index + 1}`, code })),
);

const PACKAGES = ['decimal.js', 'luxon', 'zod'];

test.each(programs)('the example in $name runs, and prints what its arrows say', async ({ code }) => {
  const { stdout } = await runNode(newProject({ ...EXAMPLE_INPUTS, 'example.mjs': code }, PACKAGES), ['example.mjs']);
  expect(stdout.split('\n')).toEqual(expect.arrayContaining(arrowsIn(code)));
});

test('the examples type-check', async () => {
  const files = Object.fromEntries(programs.map(({ name, code }) => [`${name.replace(/\W/g, '-')}.mjs`, code]));
  await expectToTypeCheck(newProject(files, PACKAGES), { noImplicitAny: false, useUnknownInCatchVariables: false });
});

test.each(['README.md', 'docs/tutorial.md'])('a reader who follows %s sees what it shows', async (page) => {
  expect(await followPage(textOf(page), newProject())).toBeGreaterThan(3);
});

test('every link leads to a file, and to exactly one heading', () => {
  const proseOf = (path) => textOf(path).replace(/^ *```.*?^ *```/gms, '');
  const anchorsIn = (path) =>
    [...proseOf(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const isBroken = (page, link) => {
    const [file, anchor] = link.split('#');
    const target = file ? join(dirname(page), file) : page;
    if (!existsSync(join(ROOT, target))) return true;
    return anchor !== undefined && anchorsIn(target).filter((each) => each === anchor).length !== 1;
  };
  const broken = [...pages, ...otherPages].flatMap((page) =>
    linksIn(proseOf(page))
      .filter((link) => isBroken(page, link))
      .map((link) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test("the manual's index lists every page", () => {
  const listed = linksIn(textOf('docs/README.md')).map((link) => join('docs', link));
  expect(pages.filter((page) => !page.endsWith('README.md') && !listed.includes(page))).toEqual([]);
});

test('the page of options explains exactly those that createContext takes', () => {
  const explained = new Set(textOf('docs/options.md').match(/(?<=^\| `)\w+/gm));
  expect(explained).toEqual(new Set([...ENGINE_OPTIONS, 'ui', 'checkpointerAt']));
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
