// Which modules a piece of code, or the classes in a block, would load.
import type { Import } from '../contracts/checkpointer.js';
import { readDefinition } from './parcel-loader.js';

/** It finds too much rather than too little, and needs no parser for TypeScript. */
const SPECIFIER =
  /(?:\bfrom|\bimport|require|createRequire\([^()]*\)|\$mport|_import__)\s*\(?\s*(?:\/\*[^*]*\*\/\s*)?(['"`])([^'"`\n]+)\1/g;

export function specifiersIn(text: string): string[] {
  return [...text.matchAll(SPECIFIER)].map((match) => match[2]);
}

/** A block carries the source of its records' classes, but only the specifiers of what those import. */
export function importsOfClasses(definitions: Iterable<Uint8Array>): Import[] {
  const imports: Import[] = [];
  const parcels = new Set([...definitions].map((definition) => readDefinition(definition).parcel));
  for (const { nodes } of parcels) {
    for (const node of nodes) {
      if (node.kind === 'class' || node.kind === 'remade') parcels.add(node.parcel);
      if (node.kind === 'import') imports.push({ specifier: node.specifier, from: node.from });
      if (node.kind === 'function')
        imports.push(...specifiersIn(node.text).map((specifier) => ({ specifier, from: node.place.file })));
    }
  }
  return imports;
}
