// An executor compares what it has made with the driver's value. That finds the changes that the syntax does not show.
import type { AnyFunction } from '../../codec/objects.js';
import { isModuleObject } from '../imported-values.js';
import { inspectFunction, isUsersFunction, peekMember, valueOfVariable } from '../inspected-function.js';
import { privateFieldsOf } from '../inspector.js';
import { contentOf, differences, type Outline, outlineOf, type Parts, partsOf, UNSEEN } from '../outline.js';
import { isHandle } from '../parcel.js';
import { ancestryOf, isContainer } from './ancestry.js';
import { isLocal, variableNamesOf } from './parts.js';

export const LOGGING_METHODS = ['debug', 'info', 'warn', 'error'];
/** Reading a closure or private fields takes the inspector, which is slow. */
const MAX_INSPECTED = 20;

/** A logger may well be given an id or a level, and neither changes a record. */
export function isLogger(value: unknown): boolean {
  return LOGGING_METHODS.every((name) => typeof peekMember(value, name) === 'function');
}

export function outlineOfRemade(root: unknown): Outline {
  let inspected = 0;
  // A package may swap its functions for quicker ones as they are used.
  const isOpaque = (value: object): boolean =>
    typeof value === 'function'
      ? inspected++ >= MAX_INSPECTED || !isUsersFunction(value)
      : isLogger(value) || isHandle(value) || isModuleObject(value) || value === process.env;
  const partsIn = (value: object, most: number): Parts | undefined => {
    if (typeof value === 'function') return closureOf(value);
    const { author, hasPrivateFields } = ancestryOf(value);
    if (author === 'node' && !isContainer(value))
      return 'resolvedOptions' in value ? partsOf((value as Intl.Collator).resolvedOptions()) : undefined;
    if (hasPrivateFields && inspected++ >= MAX_INSPECTED) return undefined;
    const { size, entries } = partsOf(value, most);
    if (entries.length < size) return { size, entries };
    for (const [key, field] of author === 'node' ? [] : Object.entries(Object.getOwnPropertyDescriptors(value)))
      if (!field.enumerable) entries.push([key, contentOf(field)]);
    // A package's object fills fields as it is used, which then hide the accessors that filled them.
    const isLazy = (key: string): boolean =>
      key.startsWith('_cached') ||
      (author === 'package' && (key in Object.getPrototypeOf(value) || /cache/i.test(key)));
    const all = [
      ...entries.filter(([key]) => !isLazy(key)),
      ...(hasPrivateFields ? pairsOf(privateFieldsOf(value)) : []),
    ];
    return {
      size: all.length,
      entries: all.map(([key, part]) => [key, author === 'package' ? (part ?? UNSEEN) : part]),
    };
  };
  return outlineOf(root, isOpaque, partsIn);
}

/** The members that lead to the first difference, as far as they are names and not the keys of a collection. */
export function firstDifference(drivers: Outline, own: Outline): string[] | undefined {
  const [path] = differences(drivers, own);
  const end = path?.findIndex((key) => !/^#?[\w$]+$/.test(key));
  return path?.slice(0, end === -1 ? undefined : end);
}

/** The statics of one of the user's functions, and the variables that it was made with. */
function closureOf(fn: AnyFunction): Parts | undefined {
  const inspected = inspectFunction(fn);
  if (!inspected) return undefined;
  const variables = variableNamesOf(fn).map((name): [string, unknown] => [
    name,
    isLocal(name, inspected) ? valueOfVariable(inspected, name) : UNSEEN,
  ]);
  const entries = [...partsOf(fn).entries, ...variables];
  return { size: entries.length, entries };
}

function pairsOf(namesAndValues: unknown[]): [string, unknown][] {
  return namesAndValues.flatMap((name, at) =>
    at % 2 === 0 ? [[String(name), namesAndValues[at + 1]] as [string, unknown]] : [],
  );
}
