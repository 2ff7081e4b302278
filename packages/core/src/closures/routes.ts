// How to get at a piece of state, in terms that mean the same on the driver and in an executor.
import { types } from 'node:util';
import { isObjectOrFunction } from '../codec/objects.js';
import { isModuleObject } from './imported-values.js';
import { internalsOf, privateFieldsOf, type Scope } from './inspector.js';
import { ABSENT, contentOf, partsOf, UNSEEN } from './outline.js';
import { settingsOf } from './package-settings.js';
import type { ImportNode } from './parcel.js';

export interface Route {
  /** `setup` is the function that was given as that option. */
  root: ImportNode | 'global' | 'setup';
  steps: RouteStep[];
}

export type RouteStep = [
  /** A `part` is as `partsOf` gives it, a `variable` is one that a function uses, and `settings` are a package's. */
  kind: 'member' | 'getter' | 'part' | 'variable' | 'settings',
  key: string,
];

/** Takes steps. It sees the variables of each function as they were when it first looked. */
export class RouteReader {
  readonly #scopes = new Map<object, Scope[]>();

  /** How many functions it has had the inspector read. */
  get inspected(): number {
    return this.#scopes.size;
  }

  /** Gives `ABSENT` or `UNSEEN` in place of a value that it cannot get. Never throws. */
  step(from: unknown, [kind, key]: RouteStep): unknown {
    if (from === UNSEEN || types.isProxy(from)) return UNSEEN;
    if (!isObjectOrFunction(from)) return kind === 'member' || kind === 'part' ? ABSENT : UNSEEN;
    try {
      if (kind === 'member') return memberOf(from, key);
      if (kind === 'getter') return fieldOf(from, key)?.get ?? UNSEEN;
      if (kind === 'part') return (partsOf(from).entries.find(([each]) => each === key) ?? [key, ABSENT])[1];
      if (kind === 'settings') return settingsOf(key, from);
      const scope = this.scopesOf(from).find(({ object }) => Object.hasOwn(object, key));
      return scope ? scope.object[key] : UNSEEN;
    } catch {
      return UNSEEN;
    }
  }

  /** Innermost first, without the global one. */
  scopesOf(fn: object): Scope[] {
    const scopes = this.#scopes.get(fn) ?? internalsOf(fn).scopes.filter(({ description }) => description !== 'Global');
    this.#scopes.set(fn, scopes);
    return scopes;
  }
}

/** It calls only the getters that stand for a module's exports, or for Node's globals. */
function memberOf(holder: object, key: string): unknown {
  if (key === '__proto__') return Object.getPrototypeOf(holder);
  if (key.startsWith('#') && !Object.hasOwn(holder, key)) {
    const fields = privateFieldsOf(holder);
    return fields.includes(key) ? fields[fields.indexOf(key) + 1] : UNSEEN;
  }
  const field = fieldOf(holder, key);
  const isSafe = field?.get && (holder === globalThis ? isLazyGlobal(key) : isModuleObject(holder));
  return isSafe ? Reflect.get(holder, key) : contentOf(field);
}

function isLazyGlobal(name: string): boolean {
  return /^(performance|fetch|Buffer)$/.test(name);
}

/** Own or inherited. */
function fieldOf(holder: object, key: string): PropertyDescriptor | undefined {
  for (let owner = holder; owner; owner = Object.getPrototypeOf(owner)) {
    if (types.isProxy(owner)) return {};
    const field = Object.getOwnPropertyDescriptor(owner, key);
    if (field) return field;
  }
  return undefined;
}
