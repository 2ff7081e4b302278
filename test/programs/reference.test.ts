import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { renderReference } from '../../scripts/reference/markdown.mjs';
import { readPublicApi } from '../../scripts/reference/public-api.mjs';
import { arrowsIn, EXAMPLE_INPUTS, expectToTypeCheck } from '../support/examples.mjs';
import { newProject, ROOT, resultOf } from '../support/programs.mjs';

const entries = readPublicApi();
const pages: Record<string, string> = renderReference(entries);
/** Each entry and each of its members, under a name such as `RDD.map`. */
const items = entries.flatMap((entry) => [
  entry,
  ...entry.members.map((member) => ({ ...member, name: `${entry.name}.${member.name}` })),
]);
const examples = items.filter(({ example }) => example);

test('docs/api is up to date; if it is not, run `npm run reference`', () => {
  const folder = join(ROOT, 'docs/api');
  expect(readdirSync(folder).sort()).toEqual(Object.keys(pages).sort());
  for (const [file, text] of Object.entries(pages))
    expect(readFileSync(join(folder, file), 'utf8'), `${file} is stale. Run \`npm run reference\``).toBe(text);
});

test('every public name, member and option has a doc comment', () => {
  expect(items.filter(({ text }) => !text).map(({ name }) => name)).toEqual([]);
});

test('each field of an inline object type has a doc comment, or is named in the comment around it', () => {
  const unexplained = ({ name, text, inlineFields }, around = '') =>
    inlineFields.flatMap((field) => [
      ...(field.text || new RegExp(`\`${field.name}\\b`).test(around + text) ? [] : [`${name}.${field.name}`]),
      ...unexplained(field, around + text),
    ]);
  expect(items.flatMap((item) => unexplained(item))).toEqual([]);
});

test('every member of RDD has an example that shows its result', () => {
  const { members } = entries.find(({ name }) => name === 'RDD');
  expect(members.filter(({ example }) => !example?.includes('// → ')).map(({ name }) => name)).toEqual([]);
});

/** Inline executors start in no time, so that each example can have a context of its own. */
const RUN_EXAMPLES = `
  import { format } from 'node:util';
  import { createContext } from 'afterglow-rdd';

  const { log } = console;
  const printed = {};
  for (const name of process.argv.slice(2)) {
    printed[name] = [];
    console.log = (...values) => printed[name].push(...format(...values).split('\\n'));
    globalThis.sc = await createContext({ executors: 'inline' });
    await import('./examples/' + name + '.mjs').catch((error) => console.log(error));
    await sc.stop();
  }
  log(JSON.stringify(printed));
`;

function projectWithExamples(files: Record<string, string>): string {
  const modules = examples.map(({ name, example }) => [`examples/${name}.mjs`, `${example}\nexport {};\n`]);
  return newProject({ ...Object.fromEntries(modules), ...files });
}

test('each example prints exactly what its arrows say', async () => {
  const project = projectWithExamples({ ...EXAMPLE_INPUTS, 'run.mjs': RUN_EXAMPLES });
  expect(await resultOf(project, ['run.mjs', ...examples.map(({ name }) => name)])).toEqual(
    Object.fromEntries(examples.map(({ name, example }) => [name, arrowsIn(example)])),
  );
});

test('the examples type-check strictly', async () => {
  const project = projectWithExamples({ 'globals.d.ts': "declare const sc: import('afterglow-rdd').Context;" });
  await expectToTypeCheck(project, { strict: true, skipLibCheck: true });
});
