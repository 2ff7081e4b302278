import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/programs.mjs';

const CORE = join(ROOT, 'packages/core/src');

test("each of core's folders imports only from those after it in the table of the architecture", () => {
  const [, table] = /^## Core's folders$(.*?)^## /ms.exec(readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8'));
  const order = table.match(/^\|[^|]*/gm).flatMap((cell) => cell.match(/(?<=`)\w+(?=`)/g) ?? []);
  const files = readdirSync(CORE, { recursive: true }).filter((file) => file.includes(sep) && file.endsWith('.ts'));
  const folderOf = (file) => file.split(sep)[0];
  expect(new Set(files.map(folderOf))).toEqual(new Set(order));

  const upward = files.flatMap((file) =>
    (readFileSync(join(CORE, file), 'utf8').match(/(?<=(?:from |import\()')\.[^']+/g) ?? [])
      .filter((specifier) => order.indexOf(folderOf(join(dirname(file), specifier))) < order.indexOf(folderOf(file)))
      .map((specifier) => `${file} imports ${specifier}`),
  );
  expect(upward).toEqual([]);
});
