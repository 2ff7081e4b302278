import { join, sep } from 'node:path';
import type { Parcel } from './parcel.js';

/** Pairs of a folder as a parcel names it, and the same folder here. The first that fits is used. */
export type PathMappings = [there: string, here: string][];

export function mappedPath(path: string, mappings: PathMappings): string {
  const mapping = mappings.find(([there]) => path.startsWith(there + sep));
  return mapping ? join(mapping[1], path.slice(mapping[0].length)) : path;
}

/** The parcel, and then those of its classes. */
export function parcelsIn(root: Parcel | undefined): Set<Parcel> {
  const parcels = new Set(root ? [root] : []);
  for (const { nodes } of parcels)
    for (const node of nodes) if ('parcel' in node && node.parcel) parcels.add(node.parcel);
  return parcels;
}

/** Replaces every path and specifier in a parcel, in place. */
export function replacePaths(parcel: Parcel, replace: (path: string) => string): void {
  for (const node of [...parcelsIn(parcel)].flatMap(({ nodes }) => nodes)) {
    if (node.kind === 'function') node.place.file = replace(node.place.file);
    if (node.kind === 'feature') node.file = replace(node.file);
    if (node.kind === 'import') Object.assign(node, { specifier: replace(node.specifier), from: replace(node.from) });
  }
}
