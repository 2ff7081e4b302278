import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { publicEntryPoints } from '../../scripts/entry-points.mjs';
import { ROOT } from '../support/programs.mjs';

const read = (path) => readFileSync(path, 'utf8').replace(/^\s*\/\*\*[\s\S]*?\*\/\n/gm, '');
/** The statements of a declaration file. Each starts at the left margin. */
const statementsOf = (path) =>
  read(path)
    .split(/\n(?=export |import |declare |type |interface )/)
    .map((text) => text.trim());

/** What a declaration file exports, with each name that it passes on from its own package spelled out. */
function exportsOf(path, wanted) {
  return statementsOf(path).flatMap((statement) => {
    const [, list, from] = /^export (?:type )?\{([^}]*)\} from '(\.[^']*)\.js'/.exec(statement) ?? [];
    const names = list
      ?.split(',')
      .map((name) => name.replace('type ', '').trim())
      .filter((name) => !wanted || wanted.includes(name));
    if (names) return exportsOf(join(dirname(path), `${from}.d.ts`), names);
    const name = /^export (?:declare )?(?:class|interface|type|function|const) (\w+)/.exec(statement)?.[1];
    return statement.startsWith('export ') && statement !== 'export {};' && (!wanted || wanted.includes(name))
      ? [statement]
      : [];
  });
}

test('the public API is as its report says; after a change on purpose, run vitest with --update', async () => {
  const sections = publicEntryPoints.map(
    ({ specifier, folder, types }) => `## ${specifier}\n\n${exportsOf(join(folder, types)).join('\n')}\n`,
  );
  await expect(sections.join('\n')).toMatchFileSnapshot(join(ROOT, 'api-report.txt'));
});
