// An import travels as its specifier, and a remade constant as its declaration. The value on the driver is kept beside the parcel, for fingerprints.
import { types } from 'node:util';
import { tryGet } from './importable.js';
import type { ImportNode, RemadeNode } from './parcel.js';

export interface ImportedValue {
  value: unknown;
  /** The members that are read from it, or `undefined` if it is also used whole. */
  members?: Set<string>;
}

export const importedValues = new WeakMap<ImportNode | RemadeNode, ImportedValue>();

/** An ES module, or what a compiler makes of one. */
export function isEsModule(value: object): boolean {
  return types.isModuleNamespaceObject(value) || tryGet(value, '__esModule') === true;
}

/** Like `isEsModule`, but also true of the module objects that Vitest makes. */
export function isModuleObject(value: object): boolean {
  const tag = Object.getOwnPropertyDescriptor(value, Symbol.toStringTag)?.value;
  return tag === 'Module' || Object.hasOwn(value, '__esModule');
}

/** Calls no getter, which might open a connection, except those that stand for a module's exports. */
export function plainMember(holder: object, name: string): unknown {
  return isEsModule(holder) ? tryGet(holder, name) : Object.getOwnPropertyDescriptor(holder, name)?.value;
}
