// Jest runs a test, and Afterglow with it, in a vm context that has its own `Object`, `Date`, `Error` and so on.
// Node's modules stay outside, so what `structuredClone`, `fs` or `fetch` gives has other prototypes.
import { type Context, isContext, runInThisContext } from 'node:vm';

export const isSandboxed = !(runInThisContext instanceof Function);

export const isJest = isSandboxed && process.env.JEST_WORKER_ID !== undefined;

/** The globals of Node's own modules, whose timers Jest does not fake. Outside a sandbox, they are ours. */
export const nodeGlobals: typeof globalThis = isSandboxed ? runInThisContext('globalThis') : globalThis;

/** As they were when core loaded, since a test's fake timers would stop an inline executor. */
export const {
  setImmediate: realSetImmediate,
  setInterval: realSetInterval,
  setTimeout: realSetTimeout,
  clearTimeout: realClearTimeout,
} = nodeGlobals;

/** The context to compile code in, so that it sees the test's globals. */
export const sandbox = isSandboxed ? findSandbox() : undefined;

/** Node offers no way to ask for it, but calls the getter of a global with it as `this`. */
function findSandbox(): Context | undefined {
  const key = 'afterglowSandbox';
  const receivers: Context[] = [globalThis];
  function get(this: Context): void {
    receivers.push(this);
  }
  Object.defineProperty(globalThis, key, { get, configurable: true });
  Reflect.get(globalThis, key);
  Reflect.deleteProperty(globalThis, key);
  return receivers.find(isContext);
}

const NODE_OBJECT_PROTOTYPE = nodeGlobals.Object.prototype;

export function isObjectPrototype(prototype: unknown): boolean {
  return prototype === Object.prototype || prototype === NODE_OBJECT_PROTOTYPE;
}

export function isDate(value: unknown): value is Date {
  return value instanceof Date || (isSandboxed && value instanceof nodeGlobals.Date);
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || (isSandboxed && value instanceof nodeGlobals.Error);
}

export function isMap(value: unknown): value is Map<unknown, unknown> {
  return value instanceof Map || (isSandboxed && value instanceof nodeGlobals.Map);
}

export function isSet(value: unknown): value is Set<unknown> {
  return value instanceof Set || (isSandboxed && value instanceof nodeGlobals.Set);
}
