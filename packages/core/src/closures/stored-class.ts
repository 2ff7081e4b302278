// The definition of a class that outlives its program, whose folder may move and whose code may be edited.
import { isAbsolute, relative, resolve, sep } from 'node:path';
import type { CodeNode, Parcel } from './parcel.js';
import { readDefinition, writeDefinition } from './parcel-loader.js';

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

/** The parcel, and then those of its classes. */
function parcelsIn(root: Parcel | undefined): Set<Parcel> {
  const parcels = new Set(root ? [root] : []);
  for (const { nodes } of parcels)
    for (const node of nodes) if ('parcel' in node && node.parcel) parcels.add(node.parcel);
  return parcels;
}

function mapPaths(definition: Uint8Array, map: (path: string) => string): Uint8Array {
  const source = readDefinition(definition);
  for (const node of [...parcelsIn(source.parcel)].flatMap(({ nodes }) => nodes)) {
    if (node.kind === 'function') node.place.file = map(node.place.file);
    if (node.kind === 'feature') node.file = map(node.file);
    if (node.kind === 'import') Object.assign(node, { specifier: map(node.specifier), from: map(node.from) });
  }
  return writeDefinition(source);
}
