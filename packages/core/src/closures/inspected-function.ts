import { types } from 'node:util';
import { type AnyFunction, isObjectOrFunction } from '../codec/objects.js';
import { analyseScript, type Position } from './analyse-script.js';
import { isStandardGlobal } from './built-ins.js';
import { tryGet } from './importable.js';
import { isModuleObject } from './imported-values.js';
import { internalsOf, type Scope } from './inspector.js';
import type { ImportNode } from './parcel.js';
import { isUsersScript, type Script, scriptOf } from './scripts.js';
import type { SyntaxVariable } from './syntax.js';

export interface InspectedFunction {
  fn: AnyFunction;
  script: Script;
  position: Position;
  scopes: Scope[];
  /** For a function that we have put together from parts of the script: where those begin, and its variables. */
  start?: Position;
  bindings?: Map<string, Binding>;
}

/** What a name in a function refers to. */
export interface Binding {
  scope?: Scope;
  /** Absent for a global. */
  variable?: SyntaxVariable;
  /** For an import that no scope holds. */
  node?: ImportNode;
}

export function bindingOf({ script, position, scopes, bindings }: InspectedFunction, name: string): Binding {
  if (bindings) return bindings.get(name) ?? {};
  const scope = scopes.find(({ object }) => name in object);
  const isGlobal = !scope || scope.description === 'Global';
  return { scope, variable: isGlobal ? undefined : analyseScript(script).variablesNamed(name, position)[0] };
}

/** `undefined` for a function that is bound or native. */
export function inspectFunction(fn: AnyFunction): InspectedFunction | undefined {
  const { location, scopes } = internalsOf(fn);
  return location && { fn, script: scriptOf(location.scriptId), position: location, scopes };
}

export function isUsersFunction(fn: AnyFunction): boolean {
  const inspected = inspectFunction(fn);
  return inspected !== undefined && isUsersScript(inspected.script);
}

/** What a variable of the function holds. `undefined` for a global that every executor has. */
export function valueOfVariable({ scopes, bindings }: InspectedFunction, name: string): unknown {
  const scope = bindings ? bindings.get(name)?.scope : scopes.find(({ object }) => name in object);
  return !scope || (scope.description === 'Global' && isStandardGlobal(name)) ? undefined : tryGet(scope.object, name);
}

/** An own or inherited member. Calls no getter, except those that stand for a module's exports. */
export function peekMember(holder: unknown, key: PropertyKey): unknown {
  for (let owner = holder; isObjectOrFunction(owner) && !types.isProxy(owner); owner = Object.getPrototypeOf(owner)) {
    if (isModuleObject(owner)) return tryGet(owner, key);
    const field = Object.getOwnPropertyDescriptor(owner, key);
    if (field) return field.value;
  }
  return undefined;
}

/** `a.b` as the user wrote it, without the name that a compiler gave to the module. */
export function writtenPath(path: string[]): string {
  const isGenerated = path.length > 1 && /^(?:__vite_ssr_import_\d+__|import_\w+|\w+_\d+)$/.test(path[0]);
  return path.slice(isGenerated ? 1 : 0).join('.');
}
