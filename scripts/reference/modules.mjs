// Finds the declaration that a name stands for, by following imports and exports through the sources.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parse } from '@babel/parser';
import { publicEntryPoints } from '../entry-points.mjs';

/** The source file of each public entry point, by the specifier that users import. */
export const entryPoints = new Map(
  publicEntryPoints.map(({ specifier, folder, types }) => [
    specifier,
    join(folder, types.replace(/dist\/(.*)\.d\.ts/, 'src/$1.ts')),
  ]),
);

const modules = new Map();

/** A parsed file. A declaration in it is `{ name, module, nodes }`, with a node for each overload. */
function moduleAt(path) {
  if (modules.has(path)) return modules.get(path);
  const text = readFileSync(path, 'utf8');
  const { body: statements } = parse(text, { sourceType: 'module', plugins: ['typescript'] }).program;
  const module = { path, text, statements, declarations: new Map() };
  for (const statement of statements) {
    const node = statement.declaration ?? statement;
    const name = node.id?.name;
    if (!name) continue;
    if (!module.declarations.has(name)) module.declarations.set(name, { name, module, nodes: [] });
    // The parser gives a comment to the `export` in front of a declaration.
    module.declarations.get(name).nodes.push({ ...node, leadingComments: statement.leadingComments });
  }
  modules.set(path, module);
  return module;
}

/** The exports of the file that a statement imports from. Other people's packages count as empty. */
function exportsOfSource(module, { source: { value } }) {
  const path = value.startsWith('.') ? join(dirname(module.path), value.replace(/js$/, 'ts')) : entryPoints.get(value);
  return path ? exportsOf(path) : new Map();
}

/** The classes, functions and types that a file exports, by name. */
export function exportsOf(path) {
  const module = moduleAt(path);
  module.exports ??= new Map([
    // These come first, so that the file's own names replace them.
    ...module.statements
      .filter(({ type }) => type === 'ExportAllDeclaration')
      .flatMap((statement) => [...exportsOfSource(module, statement)]),
    ...module.statements
      .filter(({ type }) => type === 'ExportNamedDeclaration')
      .flatMap((statement) => namedExports(module, statement)),
  ]);
  return module.exports;
}

function namedExports(module, statement) {
  const { declaration, specifiers, source } = statement;
  if (declaration) {
    const { name } = declaration.id ?? declaration.declarations[0].id;
    return [[name, module.declarations.get(name)]];
  }
  return specifiers.map(({ local, exported }) => [
    exported.name,
    source ? exportsOfSource(module, statement).get(local.name) : declarationOf(module, local),
  ]);
}

/** What a name such as `Size` or `calls.CallOptions` means in `module`. `undefined` if it is not one of ours. */
export function declarationOf(module, identifier) {
  const { name } = identifier.left ?? identifier;
  if (module.declarations.has(name)) return module.declarations.get(name);
  for (const statement of module.statements.filter(({ type }) => type === 'ImportDeclaration')) {
    const specifier = statement.specifiers.find(({ local }) => local.name === name);
    if (specifier) return exportsOfSource(module, statement).get((identifier.right ?? specifier.imported)?.name);
  }
  return undefined;
}
