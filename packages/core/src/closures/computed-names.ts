// An executor defines classes before it decodes any data, and a class does not capture variables that only its
// computed names use. So a name such as `[Kind.click]` is replaced in the source by its value on the driver.
import { isUniqueSymbol, Unencodable, uniqueSymbolError, wellKnownName } from '../codec/value-format.js';
import { analyseFunction, type ClassMember } from './analyse-function.js';
import { analyseScript } from './analyse-script.js';
import { isStandardGlobal } from './built-ins.js';
import { importOfBinding } from './importable.js';
import { type InspectedFunction, peekMember, valueOfVariable } from './inspected-function.js';
import { isConstant } from './parcel.js';
import { sourceOf } from './syntax.js';

/** For each member, the source that replaces a name that an executor cannot compute. `undefined` if none needs it. */
export function resolveComputedNames(inspected: InspectedFunction, source: string): (string | undefined)[] | undefined {
  const names = analyseFunction(source).members.map((member) => {
    const { computed } = member;
    if (!computed || computed.variables.every((name) => existsBeforeData(name, inspected))) return undefined;
    const [variable, ...members] = computed.path ?? [];
    const key = keyOfMethod(inspected.fn, member) ?? members.reduce(peekMember, valueOfVariable(inspected, variable));
    if (typeof key === 'string' || typeof key === 'number') return JSON.stringify(String(key));
    if (typeof key === 'symbol' && !isUniqueSymbol(key)) return sourceOfSymbol(key);
    throw new Unencodable(
      `a class with a member named [${computed.source}], a name that cannot be copied`,
      typeof key === 'symbol'
        ? uniqueSymbolError(key).remedy
        : 'Write the name out, or set the member in the constructor.',
    );
  });
  return names.some((name) => name !== undefined) ? names : undefined;
}

function existsBeforeData(name: string, inspected: InspectedFunction): boolean {
  const declaration = analyseScript(inspected.script).declarationOf(name, inspected.position);
  if (declaration?.imported && importOfBinding(declaration.imported, inspected.script)) return true;
  return isConstant(valueOfVariable(inspected, name)) || (!declaration && name in globalThis && isStandardGlobal(name));
}

function keyOfMethod(type: object, { source, isStatic }: ClassMember): PropertyKey | undefined {
  const holder = isStatic ? type : Reflect.get(type, 'prototype');
  return Reflect.ownKeys(holder).find((key) => {
    const { value, get, set } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
    return [value, get, set].some((part) => typeof part === 'function' && source.endsWith(sourceOf(part)));
  });
}

function sourceOfSymbol(symbol: symbol): string {
  const registered = Symbol.keyFor(symbol);
  return registered === undefined ? `Symbol.${wellKnownName(symbol)}` : `Symbol.for(${JSON.stringify(registered)})`;
}
