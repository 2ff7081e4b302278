// The methods that the program has added to built-in classes, or replaced in them.
import { types } from 'node:util';
import { sourceOf } from '../closures/syntax.js';
import { originOf } from '../reuse/code/origins.js';

const CLASSES = 'Object Function Array String Number Boolean BigInt Date RegExp Map Set Promise'.split(' ');
const NATIVE = /^function (?:get |set )?[\w$]+\(\) \{ \[native code\] \}$/;

/** The language calls these without any code naming them. */
const CALLED_UNNAMED = /^(toString|valueOf)$/;

const natives = new WeakSet<object>();

/** A quick test. A bound function or a proxy fails it, as do those that Node has written in JavaScript. */
export function isNative(value: unknown): boolean {
  if (typeof value !== 'function') return false;
  if (!natives.has(value) && NATIVE.test(sourceOf(value))) natives.add(value);
  return natives.has(value);
}

/** A sure test, which needs the inspector. */
export function isNodesOwn(value: unknown): boolean {
  return typeof value === 'function' && !types.isProxy(value) && originOf(value).author === 'node';
}

/** The paths from `globalThis` to the methods that may be patches, and that code with these `members` may call. */
export function patchedMethods(members: Set<string>): string[][] {
  const isUsed = (key: string): boolean =>
    members.has(key) || CALLED_UNNAMED.test(key) || (key === 'toJSON' && members.has('stringify'));
  return CLASSES.flatMap((name) => {
    const { prototype } = Reflect.get(globalThis, name);
    return Object.getOwnPropertyNames(prototype ?? {}).flatMap((key) => {
      const field = isUsed(key) && key !== 'constructor' ? Object.getOwnPropertyDescriptor(prototype, key) : undefined;
      const method = field?.get ?? field?.value;
      return typeof method === 'function' && !isNative(method) ? [[name, 'prototype', key]] : [];
    });
  });
}
