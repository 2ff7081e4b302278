import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newFolder } from '../support/files.mjs';
import { ROOT, startNode } from '../support/programs.mjs';

/** The files that no longer compile once each interface has gained the member that is given for it. */
async function errorsAfterAdding(additions) {
  const tsconfig = { extends: join(ROOT, 'tsconfig.base.json'), compilerOptions: { noEmit: true } };
  const core = newFolder({ 'package.json': '{ "type": "module" }', 'tsconfig.json': JSON.stringify(tsconfig) });
  symlinkSync(join(ROOT, 'node_modules'), join(core, 'node_modules'));
  cpSync(join(ROOT, 'packages/core/src'), join(core, 'src'), { recursive: true });
  for (const [file, name, member] of additions) {
    const path = join(core, 'src', file);
    writeFileSync(path, readFileSync(path, 'utf8').replace(new RegExp(`interface ${name} .*{`), `$& ${member};`));
  }
  const { stdout } = await startNode(core, [join(ROOT, 'node_modules/typescript/bin/tsc')]).ended;
  return new Set(stdout.match(/(?<=^src\/)[^(]+/gm));
}

test('an operator or a tier that is left out of a table does not compile, and no other file has to change', async () => {
  const families = { record: 'Record', partition: 'Partition', combination: 'Combination' };
  const operators = Object.entries(families).map(([file, name]) => [
    `operators/${file}.ts`,
    `${name}Operators`,
    `new${name}: { n: number }`,
  ]);
  expect(
    await errorsAfterAdding([...operators, ['storage/tiers/slots.ts', 'Stores', 'archive?: StoreBackend']]),
  ).toEqual(
    new Set([
      ...Object.keys(families).flatMap((file) => [`operators/${file}.ts`, `executor/operators/${file}.ts`]),
      'storage/tiers/kinds.ts',
    ]),
  );
});

test('an option does not compile until it is said whether it enters fingerprints', async () => {
  const options = [
    ['operators/calls.ts', 'Calls', 'location?: string'],
    ['formats/csv/settings.ts', 'CsvSettings', 'comment?: string'],
  ];
  expect(await errorsAfterAdding(options)).toEqual(new Set(['operators/calls.ts', 'formats/built-in.ts']));
});
