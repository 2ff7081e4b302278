import { builtinModules } from 'node:module';
import { isObjectOrFunction } from '../codec/objects.js';
import { isJest, isSandboxed, nodeGlobals } from '../support/realm.js';
import { lazy } from '../support/remember.js';
import { requireFromCore } from './core-folder.js';
import type { GlobalNode, ImportNode } from './parcel.js';

/** Standard globals are not enumerable, unlike those that a program adds. These of Node's are the exceptions. */
const ENUMERABLE_GLOBALS = new Set(
  `global clearImmediate setImmediate clearInterval clearTimeout setInterval setTimeout queueMicrotask structuredClone
  atob btoa performance fetch crypto navigator localStorage sessionStorage gc`.split(/\s+/),
);

/** Reading any other global that is a getter would load a module. */
const CHEAP_GETTERS = ['Buffer', 'process', 'performance', 'atob', 'btoa', 'TextEncoder', 'TextDecoder'];

/** Whether every executor has this global by itself. */
export function isStandardGlobal(name: string): boolean {
  // It cannot be copied, and an inline executor has it.
  if (isJest && name === 'expect') return true;
  // On Node 20, `propertyIsEnumerable` is false for all that a test adds to its sandbox.
  if (!(name in nodeGlobals)) return !Object.getOwnPropertyDescriptor(globalThis, name)?.enumerable;
  // A sandbox is given some of Node's globals by assignment, which makes them enumerable there.
  return ENUMERABLE_GLOBALS.has(name) || !Object.prototype.propertyIsEnumerable.call(nodeGlobals, name);
}

/** The REPL and `node -e` offer Node's modules as globals. */
export function moduleOfferedAsGlobal(name: string): ImportNode | undefined {
  const offered = builtinModules.includes(name) && !['console', 'process', 'crypto', 'module'].includes(name);
  return offered && Object.getOwnPropertyDescriptor(globalThis, name)?.get ? builtInImport(name, []) : undefined;
}

const globalPaths = lazy(() => {
  const paths = new Map<unknown, string[]>([
    [globalThis, []],
    [process.env, ['process', 'env']],
  ]);
  const add = (value: unknown, path: string[]): void => {
    if (!paths.has(value)) paths.set(value, path);
  };
  const globals = [
    ...members(globalThis),
    ...(isSandboxed ? members(nodeGlobals) : []),
    ...CHEAP_GETTERS.map((name) => [name, Reflect.get(globalThis, name)] as const),
  ];
  for (const [name, value] of globals.filter(
    ([name]) => isStandardGlobal(name) && !['require', 'module', 'exports'].includes(name),
  )) {
    add(value, [name]);
    if (value === globalThis) continue;
    for (const [member, item] of members(value)) if (typeof item === 'function') add(item, [name, member]);
    for (const [member, item] of members(Reflect.get(value, 'prototype'))) {
      if (typeof item === 'function' && member !== 'constructor') add(item, [name, 'prototype', member]);
    }
  }
  return paths;
});

/** `Math.sqrt`, `Number`, `console` and the like, which an executor has too. */
export function findGlobal(value: unknown): GlobalNode | undefined {
  const path = globalPaths().get(value);
  return path && { kind: 'global', path };
}

/** Jest puts objects of its own in place of `process.env` and `console`. They stand for an executor's all the same. */
export function findReplacedByJest(value: unknown): GlobalNode | undefined {
  if (!isJest) return undefined;
  if (value === process.env) return { kind: 'global', path: ['process', 'env'] };
  if (value === console) return { kind: 'global', path: ['console'] };
  const [method] = members(console).find(([, each]) => each === value && typeof each === 'function') ?? [];
  return method === undefined ? undefined : { kind: 'global', path: ['console', method] };
}

/** The exports of Node's modules, by name. Only a module that is loaded already can be where a value came from. */
export function* loadedNodeModules(): Generator<[name: string, exports: unknown]> {
  const loaded = new Set(Reflect.get(process, 'moduleLoadList') as string[]);
  for (const name of builtinModules)
    if (loaded.has(`NativeModule ${name}`) && !name.startsWith('_')) yield [name, requireFromCore(name)];
}

/** `path.basename` and the like. */
export function findInNodeModules(value: unknown): ImportNode | undefined {
  for (const [name, exports] of loadedNodeModules()) {
    if (exports === value) return builtInImport(name, []);
    for (const [member, item] of members(exports)) if (item === value) return builtInImport(name, [member]);
  }
  return undefined;
}

function builtInImport(name: string, path: string[]): ImportNode {
  return {
    kind: 'import',
    via: 'require',
    specifier: name.startsWith('node:') ? name : `node:${name}`,
    from: '',
    path,
  };
}

function members(holder: unknown): [string, object][] {
  if (!isObjectOrFunction(holder)) return [];
  return Object.getOwnPropertyNames(holder).flatMap((name): [string, object][] => {
    const { value } = Object.getOwnPropertyDescriptor(holder, name) ?? {};
    return isObjectOrFunction(value) ? [[name, value]] : [];
  });
}
