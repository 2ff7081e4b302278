// What a live value holds, as far as that was made along with it.
import { types } from 'node:util';
import type { AnyFunction } from '../../codec/objects.js';
import { analyseFunction } from '../analyse-function.js';
import { analyseScript } from '../analyse-script.js';
import { isModuleObject } from '../imported-values.js';
import { inspectFunction, valueOfVariable } from '../inspected-function.js';
import { internalsOf, privateFieldsOf } from '../inspector.js';
import { isHandle } from '../parcel.js';
import { isUsersScript } from '../scripts.js';
import { sourceOf } from '../syntax.js';
import { ancestryOf, ownValue } from './ancestry.js';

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
export function variablesOf(fn: AnyFunction, isWanted = (_: unknown): boolean => false): unknown[] {
  const { bound } = internalsOf(fn);
  if (bound) return [bound.target, ...bound.values];
  const inspected = inspectFunction(fn);
  if (!inspected?.script.file) return [];
  const { script, position, scopes } = inspected;
  const names = [...analyseFunction(sourceOf(fn)).variables.keys()];
  if (!isUsersScript(script))
    return names
      .filter((name) => name in scopes[0].object)
      .map((name) => valueOfVariable(inspected, name))
      .filter(isWanted);
  const analysis = analyseScript(script);
  const isLocal = (name: string): boolean => {
    const [variable] = analysis.variablesNamed(name, position);
    return variable !== undefined && !analysis.isTopLevel(variable);
  };
  return names.filter(isLocal).map((name) => valueOfVariable(inspected, name));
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
