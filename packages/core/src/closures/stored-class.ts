// The definition of a class that outlives its program, whose folder may move and whose code may be edited.
import { isAbsolute, relative, resolve, sep } from 'node:path';
import type { CodeNode, Parcel } from './parcel.js';
import { readDefinition, writeDefinition } from './parcel-loader.js';
import { parcelsIn, replacePaths } from './parcel-paths.js';

const PROJECT = '<project>/';

/** With every path relative to the project's folder. */
export function toStoredClass(definition: Uint8Array, projectFolder: string): Uint8Array {
  return mapPaths(definition, (path) =>
    isAbsolute(path) ? PROJECT + relative(projectFolder, path).replaceAll(sep, '/') : path,
  );
}

/** If `user` has a class of the same name, that takes the stored one's place, so that its methods are today's. */
export function fromStoredClass(stored: Uint8Array, projectFolder: string, user: Parcel | undefined): Uint8Array {
  const { parcel, node } = readDefinition(stored);
  const name = nameOf(parcel.nodes[node]);
  const namesakes = [...parcelsIn(user)].slice(1).filter(({ nodes }) => name && nameOf(nodes[0]) === name);
  if (new Set(namesakes.map(({ digest }) => digest)).size === 1)
    return writeDefinition({ parcel: namesakes[0], node: 0 });
  return mapPaths(stored, (path) =>
    path.startsWith(PROJECT) ? resolve(projectFolder, path.slice(PROJECT.length)) : path,
  );
}

function nameOf(node: CodeNode): string | undefined {
  return node.kind === 'function' ? node.name : undefined;
}

function mapPaths(definition: Uint8Array, map: (path: string) => string): Uint8Array {
  const source = readDefinition(definition);
  replacePaths(source.parcel, map);
  return writeDefinition(source);
}
