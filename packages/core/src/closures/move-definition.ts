import { sep } from 'node:path';
import type { Parcel } from './parcel.js';
import { readDefinition, writeDefinition } from './parcel-loader.js';

/** A class's definition, with every path below the folder `from` moved below `to`. */
export function moveDefinition(definition: Uint8Array, from: string, to: string): Uint8Array {
  const move = (path: string): string => (path.startsWith(from + sep) ? to + path.slice(from.length) : path);
  const source = readDefinition(definition);
  const parcels = new Set<Parcel>([source.parcel]);
  for (const { nodes } of parcels) {
    for (const node of nodes) {
      if ('parcel' in node && node.parcel) parcels.add(node.parcel);
      if (node.kind === 'function') node.place.file = move(node.place.file);
      if (node.kind === 'feature') node.file = move(node.file);
      if (node.kind === 'import') Object.assign(node, { specifier: move(node.specifier), from: move(node.from) });
    }
  }
  return writeDefinition(source);
}
