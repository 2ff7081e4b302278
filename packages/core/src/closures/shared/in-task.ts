// An uncopied function holds the driver's own accumulators and per-executor values. So it is called in a scope, by which
// those find what they stand for in its task.
import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import { copierOf } from '../../codec/clone.js';
import { type AnyFunction, isObject, isObjectOrFunction } from '../../codec/objects.js';
import type { HandleNode } from '../parcel.js';
import type { Original } from './originals.js';

export interface TaskScope {
  accumulator<T>(node: HandleNode, merge: ((a: T, b: T) => T) | undefined): { add(update: T): void; value: T };
  perExecutor(node: HandleNode): unknown;
}

const scopes = new AsyncLocalStorage<TaskScope>();

/** `undefined` on the driver, and in a function that was copied. */
export function taskScope(): TaskScope | undefined {
  return scopes.getStore();
}

/** What a task uses in place of a copy. */
export function inScope({ value, returnsIterable }: Original, scope: TaskScope): unknown {
  const lazily = (result: unknown): unknown => {
    if (types.isPromise(result)) return result.then(lazily);
    return isObject(result) && !Array.isArray(result) ? iterableInScope(result, scope) : result;
  };
  const calling =
    (fn: AnyFunction, holder?: object, isIterated = returnsIterable) =>
    (...values: unknown[]): unknown => {
      const result = scopes.run(scope, Reflect.apply, fn, holder, values);
      return isIterated ? lazily(result) : result;
    };
  // A source or a format. Its methods get the object itself as `this`, which may have private fields.
  const withMethods = (holder: object): object =>
    new Proxy(Object.create(holder), {
      get(_, key) {
        const member: unknown = Reflect.get(holder, key);
        if (typeof member === 'function') return calling(member, holder, key === 'read' || key === 'write');
        return isObject(member) ? withMethods(member) : member;
      },
    });

  if (typeof value === 'function') return calling(value);
  if (!Array.isArray(value)) return withMethods(Object(value));
  // The data among the arguments is a zero, which the task may change.
  return value.map((each) => (typeof each === 'function' ? calling(each) : copierOf(each).copy()));
}

/** The body of a generator runs when it is iterated, and not when it is called. */
function iterableInScope(iterable: object, scope: TaskScope): object {
  const methodsOf = (holder: object, keys: PropertyKey[], then: (result: object) => object): [PropertyKey, unknown][] =>
    keys.flatMap((key): [PropertyKey, unknown][] => {
      const method: unknown = Reflect.get(holder, key);
      if (typeof method !== 'function') return [];
      return [[key, (...values: unknown[]) => then(scopes.run(scope, Reflect.apply, method, holder, values))]];
    });
  const iteratorInScope = (iterator: object): object =>
    isObjectOrFunction(iterator)
      ? Object.fromEntries(methodsOf(iterator, ['next', 'return', 'throw'], (step) => step))
      : iterator;
  const methods = methodsOf(iterable, [Symbol.iterator, Symbol.asyncIterator], iteratorInScope);
  return methods.length > 0 ? Object.fromEntries(methods) : iterable;
}
