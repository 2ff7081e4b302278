// A project's module may set its values as it loads, from the environment, the arguments or a file. Its text does
// not show those, so the data that an import leads to on the driver counts too.
import { createHash } from 'node:crypto';
import { types } from 'node:util';
import { analyseFunction } from '../../closures/analyse-function.js';
import { analyseScript } from '../../closures/analyse-script.js';
import { tryGet } from '../../closures/importable.js';
import { type ImportedValue, importedValues, isEsModule, plainMember } from '../../closures/imported-values.js';
import { internalsOf } from '../../closures/inspector.js';
import type { ImportNode } from '../../closures/parcel.js';
import { type Script, scriptOf } from '../../closures/scripts.js';
import { BUILT_IN_TAGS } from '../../codec/value-format.js';
import { remember } from '../../support/remember.js';
import { locate, releaseOf } from '../code/locate.js';

const digests = new WeakMap<ImportNode, string>();
const projectScripts = new WeakMap<Script, boolean>();
const projectClasses = new WeakMap<object, boolean>();

/** Taken once, since an inline executor goes on to fill the caches of the driver's own modules. */
export function digestImportedState(node: ImportNode): string {
  return remember(digests, node, () => {
    const imported = importedValues.get(node);
    const queue = imported && isProjectImport(node.specifier, node.from) ? usedParts(imported) : [];
    const hash = createHash('sha256');
    const numbers = new Map<unknown, number>();
    for (const value of queue) {
      if (Object(value) !== value) {
        const text = Object.is(value, -0) ? '-0' : String(value);
        hash.update(`${typeof value} ${text.length} ${text}`);
      } else if (numbers.has(value)) hash.update(`repeat ${numbers.get(value)} `);
      else {
        numbers.set(value, numbers.size);
        const parts = readableParts(value as object);
        hash.update(`parts ${parts.length} `).update(bytesOf(value));
        for (const part of parts) queue.push(part);
      }
    }
    return hash.digest('hex');
  });
}

/** Only the members that are read, unless one is a getter or a method, which may read the others. */
function usedParts({ value, members }: ImportedValue): unknown[] {
  if (!members || typeof value !== 'object' || value === null) return [value];
  const parts = [...members].map((member) => plainMember(value, member));
  return !isEsModule(value) && parts.some((part) => part === undefined || isMethod(part)) ? [value] : parts;
}

function isMethod(value: unknown): boolean {
  return typeof value === 'function' && /^(?!class\b).*\bthis\b/s.test(Function.prototype.toString.call(value));
}

/** A proxy may throw, as may a module that has not finished loading. */
function readableParts(value: object): unknown[] {
  try {
    return partsOf(value);
  } catch {
    return [];
  }
}

/** Nothing for the functions and instances of Node or a package, which hold such things as sockets and timers. */
function partsOf(value: object): unknown[] {
  const prototype = Object.getPrototypeOf(value);
  if (typeof value === 'function') {
    if (!isProjectFunction(value)) return [];
    return [...variablesOf(value), ...fieldsOf(value), prototype, ...fieldsOf(Reflect.get(value, 'prototype') ?? {})];
  }
  const type = BUILT_IN_TAGS.has(prototype) ? undefined : prototype.constructor;
  if (type && !remember(projectClasses, type, () => isProjectFunction(type))) return [];
  if (ArrayBuffer.isView(value)) return [];
  if (types.isDate(value)) return [value.getTime()];
  if (types.isRegExp(value) || value instanceof URL || value instanceof URLSearchParams) return [String(value)];
  if (Array.isArray(value)) return [type, ...value];
  const items = types.isMap(value) ? [...value].flat() : types.isSet(value) ? [...value] : [];
  return [type, ...items, ...fieldsOf(value)];
}

function bytesOf(value: unknown): Uint8Array | string {
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return types.isAnyArrayBuffer(value) ? new Uint8Array(value) : '';
}

/** A getter counts as a function, and is not called. */
function fieldsOf(holder: object): unknown[] {
  return Object.keys(holder).flatMap((key) => {
    const { value, get } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
    return [key, get ?? value];
  });
}

function variablesOf(fn: object): unknown[] {
  const { bound, location, scopes } = internalsOf(fn);
  if (bound || !location) return [bound];
  const script = scriptOf(location.scriptId);
  return [...analyseFunction(Function.prototype.toString.call(fn)).variables].flatMap(([name, { members }]) => {
    const scope = scopes.find(({ object }) => name in object);
    if (!scope || scope.description === 'Global') return [];
    const imported = analyseScript(script).declarationOf(name, location)?.imported;
    if (imported && !isProjectImport(imported.specifier, script.file as string)) return [];
    return usedParts({ value: tryGet(scope.object, name), members });
  });
}

function isProjectImport(specifier: string, from: string): boolean {
  return locate(specifier, from).some((file) => !releaseOf(file));
}

function isProjectFunction(fn: object): boolean {
  const { bound, location } = internalsOf(fn);
  if (!location) return bound !== undefined;
  const script = scriptOf(location.scriptId);
  return remember(projectScripts, script, () => script.file !== undefined && !releaseOf(script.file));
}
