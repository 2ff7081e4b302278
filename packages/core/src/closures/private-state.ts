// Finds state that a copy of an instance would lack: under a unique symbol, or in a WeakMap of its class's module.
import { types } from 'node:util';
import { BUILT_IN_TAGS, isNativeHandle, isUniqueSymbol } from '../codec/value-format.js';
import { remember } from '../support/remember.js';
import { analyseFunction } from './analyse-function.js';
import { inspectFunction, valueOfVariable } from './inspected-function.js';
import { sourceOf } from './syntax.js';

export interface PrivateState {
  what: string;
  /** The methods and accessors that cannot work without it. */
  neededBy: PropertyKey[];
  /** Whether the instance is of little use without it. */
  isEssential: boolean;
}

type PrivateStore = [variable: string, store: symbol | WeakMap<object, unknown> | WeakSet<object>];

const storesByPrototype = new WeakMap<object, PrivateStore[]>();

export function privateStateOf(instance: object, ownKeys: PropertyKey[]): PrivateState | undefined {
  const prototype = Object.getPrototypeOf(instance);
  if (BUILT_IN_TAGS.has(prototype)) return undefined;
  const what = (rest: string): string => `an instance of ${prototype.constructor?.name || 'a class'}, ${rest}`;
  const isHandleAt = (key: PropertyKey): boolean =>
    isNativeHandle(Object.getOwnPropertyDescriptor(instance, key)?.value);
  if (ownKeys.some((key) => isUniqueSymbol(key) && isHandleAt(key)))
    return { what: what('which holds a native handle'), neededBy: membersOf(prototype, /^/), isEssential: true };

  const used = remember(storesByPrototype, prototype, () => prototypesFrom(prototype).flatMap(privateStoresOf)).flatMap(
    ([name, store]) => ((typeof store === 'symbol' ? ownKeys.includes(store) : store.has(instance)) ? name : []),
  );
  if (used.length === 0) return undefined;
  const mention = new RegExp(`(?<![\\w$.])(?:${used.join('|').replaceAll('$', '\\$')})(?![\\w$])`);
  const neededBy = membersOf(prototype, mention);
  return { what: what(`whose private state in ${used[0]} cannot be copied`), neededBy, isEssential: false };
}

function prototypesFrom(prototype: object): object[] {
  return BUILT_IN_TAGS.has(prototype) ? [] : [prototype, ...prototypesFrom(Object.getPrototypeOf(prototype))];
}

/** Only the stores that the constructor uses. One that a method fills later is a cache, which it can fill again. */
function privateStoresOf(prototype: object): PrivateStore[] {
  const type = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  const inspected = typeof type === 'function' && inspectFunction(type);
  if (!inspected || inspected.script.url.startsWith('node:')) return [];
  const { form, text, members, variables } = analyseFunction(sourceOf(type));
  const setUp = form === 'class' ? members.find(({ name }) => name === 'constructor')?.source : text;
  const words = new Set(setUp?.match(/[\w$]+/g));
  return [...variables.keys()].flatMap((name): PrivateStore[] => {
    const value = words.has(name) && valueOfVariable(inspected, name);
    const isStore = isUniqueSymbol(value) || types.isWeakMap(value) || types.isWeakSet(value);
    return isStore ? [[name, value]] : [];
  });
}

function membersOf(prototype: object, mention: RegExp): PropertyKey[] {
  const keys = prototypesFrom(prototype).flatMap((holder) =>
    Reflect.ownKeys(holder).filter((key) => {
      const { value, get, set } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
      const isAffected = [value, get, set].some((part) => typeof part === 'function' && mention.test(sourceOf(part)));
      return isAffected && key !== 'constructor' && !isUniqueSymbol(key);
    }),
  );
  return [...new Set(keys)];
}
