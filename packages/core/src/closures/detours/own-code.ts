// The user's classes and closures within a constant, wherever they were declared.
import { types } from 'node:util';
import { type AnyFunction, isObjectOrFunction } from '../../codec/objects.js';
import { isUsersFunction, peekMember } from '../inspected-function.js';
import { isNativeSource, sourceOf } from '../syntax.js';
import { ancestryOf } from './ancestry.js';
import { fieldsOf, isEverywhere, variablesOf } from './parts.js';

/** Their sources. It does not look into a package's objects and functions. */
export function ownCodeIn(root: object): string[] {
  const sources = new Set<string>();
  const parts = new Set<unknown>([root]);
  for (const part of parts) {
    if (!isObjectOrFunction(part) || types.isProxy(part) || isEverywhere(part)) continue;
    const isOwnCode = typeof part === 'function' && !isNativeSource(sourceOf(part)) && isUsersFunction(part);
    if (isOwnCode) sources.add(sourceOf(part));
    for (const inner of partsIn(part, isOwnCode)) parts.add(inner);
  }
  return [...sources];
}

function partsIn(holder: object, isOwnCode: boolean): unknown[] {
  if (typeof holder !== 'function')
    return ancestryOf(holder).author === 'package' ? [] : [...fieldsOf(holder), peekMember(holder, 'constructor')];
  const asClass = isOwnCode ? [...fieldsOf(holder), Object.getPrototypeOf(holder)] : [];
  return [...variablesOf(holder as AnyFunction), ...asClass];
}
