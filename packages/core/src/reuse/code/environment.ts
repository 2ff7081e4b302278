// What the process gives to a function: variables, arguments, the time zone, preloaded files, globals and patches.

import { join } from 'node:path';
import { types } from 'node:util';
import { findGlobal, isStandardGlobal } from '../../closures/built-ins.js';
import { otherRuntime } from '../../closures/host.js';
import { isNativeSource, sourceOf } from '../../closures/syntax.js';
import { isObjectOrFunction } from '../../codec/objects.js';
import { digestOf } from '../../support/digest.js';
import { nodeGlobals } from '../../support/realm.js';
import { fieldsOf } from './contents.js';
import type { Findings } from './findings.js';
import { usesLocale, usesTimeZone } from './local-time.js';
import { locate } from './locate.js';
import { authorOf, originOf } from './origins.js';

/** Deno may forbid reading it, and would then fail before `createContext` could say to use Node. */
const AT_START = otherRuntime ? {} : { ...process.env };
const PRELOAD_FLAG = /^(?:-r|--require|--import|--(?:experimental-)?loader)(?:=(.*))?$/;
const PATCHABLE = [
  Object,
  Function,
  Array,
  String,
  Number,
  Boolean,
  BigInt,
  Date,
  RegExp,
  Map,
  Set,
  Promise,
  Math,
  JSON,
];

export function hasChangedSinceStart(variable: string): boolean {
  return process.env[variable] !== AT_START[variable];
}

export function addEnvironment(findings: Findings): void {
  const { environment, readerOfWholeEnvironment: reader, sources } = findings;
  const add = (name: string, value: unknown): void => findings.add('imports', name, digestOf(JSON.stringify(value)));
  const addVariable = (name: string, remark = ''): void =>
    add(`the environment variable ${name}${remark}`, [name, process.env[name]]);
  for (const name of [...environment].sort()) addVariable(name);
  const remark = `, which counts because ${reader} uses all of process.env, unless you give a version`;
  for (const name of reader ? Object.keys(process.env).sort() : []) addVariable(name, remark);
  if (findings.readsArguments) add("the program's arguments", process.argv.slice(2));
  if (findings.usesTimeZone || sources.some(usesTimeZone))
    add('the time zone', Intl.DateTimeFormat().resolvedOptions().timeZone ?? '');
  if (sources.some(usesLocale)) add('the locale', Intl.Collator().resolvedOptions().locale);
}

/** The user's own files that Node was told to load first. A tool such as tsx shows in the functions that it has made. */
export function preloadedFiles(): string[] {
  const options = (process.env.NODE_OPTIONS ?? '').match(/(?:"[^"]*"|\S)+/g) ?? [];
  const flags = [...options.map((option) => option.replaceAll('"', '')), ...process.execArgv];
  return flags
    .flatMap((flag, at) => {
      const match = PRELOAD_FLAG.exec(flag);
      return match ? locate(match[1] ?? flags[at + 1], join(process.cwd(), '[eval]')) : [];
    })
    .filter((file) => authorOf(file) === 'user');
}

/** The keys and values of what the program has added to built-in classes, or replaced in them. */
export function patchesOfBuiltIns(): unknown[] {
  return PATCHABLE.flatMap((type) => ('prototype' in type ? [type, type.prototype] : [type])).flatMap(
    (holder: object) => {
      const isPatch = (key: PropertyKey): boolean => {
        const { value, get, enumerable } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
        const fn = get ?? value;
        return enumerable || (typeof fn === 'function' && !isNativeSource(sourceOf(fn)));
      };
      return fieldsOf(holder, Reflect.ownKeys(holder).filter(isPatch));
    },
  );
}

/** The keys and values of the globals that the program has added. */
export function addedGlobals(): unknown[] {
  return fieldsOf(
    globalThis,
    Object.keys(globalThis).filter((name) => !isStandardGlobal(name)),
  );
}

/** Also true of a name that is no global at all. */
export function isBuiltInGlobal(name: string): boolean {
  const own = Object.getOwnPropertyDescriptor(globalThis, name);
  // A sandbox has getters that pass Node's globals on.
  const { value, get, enumerable } = (own?.get && Object.getOwnPropertyDescriptor(nodeGlobals, name)) ?? own ?? {};
  if (enumerable) return isStandardGlobal(name);
  const part = get ?? value;
  if (part === undefined || name === 'console') return true;
  if (!isObjectOrFunction(part) || types.isProxy(part)) return false;
  return typeof part === 'function' ? originOf(part).author === 'node' : builtInName(part) !== undefined;
}

/** For an object such as `Math`. */
export function builtInName(value: object): string | undefined {
  return value === process.env || Object.hasOwn(value, Symbol.toStringTag)
    ? findGlobal(value)?.path.join('.')
    : undefined;
}
