// What a live value holds, as far as that was made along with it.
import { types } from 'node:util';
import { type AnyFunction, ownValue } from '../../codec/objects.js';
import { analyseFunction } from '../analyse-function.js';
import { analyseScript } from '../analyse-script.js';
import { isModuleObject } from '../imported-values.js';
import { type InspectedFunction, inspectFunction, valueOfVariable } from '../inspected-function.js';
import { internalsOf, privateFieldsOf } from '../inspector.js';
import { isHandle } from '../parcel.js';
import { isUsersScript } from '../scripts.js';
import { sourceOf } from '../syntax.js';
import { ancestryOf } from './ancestry.js';

/** Whether every executor has it already. */
export function isEverywhere(value: object): boolean {
  const fd = ownValue(value, 'fd');
  return (
    fd === 1 ||
    fd === 2 ||
    [globalThis, process, console].includes(value as never) ||
    isHandle(value) ||
    isModuleObject(value)
  );
}

/** What a function was made with, without the variables of its module. Of a package's, only those that `isWanted`. */
export function variablesOf(fn: AnyFunction, isWanted?: (value: unknown) => boolean): unknown[] {
  const { bound } = internalsOf(fn);
  if (bound) return [bound.target, ...bound.values];
  const inspected = inspectFunction(fn);
  if (!inspected?.script.file) return [];
  const read = (name: string): unknown => valueOfVariable(inspected, name);
  if (isUsersScript(inspected.script))
    return variableNamesOf(fn)
      .filter((name) => isLocal(name, inspected))
      .map(read);
  if (!isWanted) return [];
  return variableNamesOf(fn)
    .filter((name) => name in inspected.scopes[0].object)
    .map(read)
    .filter(isWanted);
}

export function variableNamesOf(fn: AnyFunction): string[] {
  return [...analyseFunction(sourceOf(fn)).variables.keys()];
}

/** Whether the function's variable is neither its module's nor a global. */
export function isLocal(name: string, { script, position }: InspectedFunction): boolean {
  const analysis = analyseScript(script);
  const [variable] = analysis.variablesNamed(name, position);
  return variable !== undefined && !analysis.isTopLevel(variable);
}

export function fieldsOf(holder: object): unknown[] {
  const { builtIn, author, hasPrivateFields } = ancestryOf(holder);
  if (types.isMap(holder) || types.isSet(holder)) return [...holder.keys(), ...holder.values()];
  // What one of Node's own objects holds is Node's business.
  if (ArrayBuffer.isView(holder) || (author === 'node' && !/^(?:Object|Array|\w*Function|)$/.test(builtIn[0] ?? '')))
    return [];
  const prototype = Object.getPrototypeOf(holder);
  // A child logger inherits from its parent.
  const parent = prototype && !Object.hasOwn(prototype, 'constructor') ? [prototype] : [];
  const keys = Reflect.ownKeys(holder).filter((key) => typeof holder !== 'function' || key !== 'prototype');
  return [...keys.map((key) => ownValue(holder, key)), ...(hasPrivateFields ? privateFieldsOf(holder) : []), ...parent];
}
