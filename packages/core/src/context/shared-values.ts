import { callSite } from '../closures/call-site.js';
import { broadcastDestroyed, HANDLE, type HandleNode } from '../closures/parcel.js';
import { taskScope } from '../closures/shared/in-task.js';
import { copierOf } from '../codec/clone.js';
import { withTypes } from '../codec/types-in-use.js';
import type { Engine } from '../engine/engine.js';
import { checkFunction, invalid } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';

/** A value from `sc.broadcast`, which is sent to each executor once and shared by its tasks. */
export interface Broadcast<T> {
  /** The shared value. Tasks should not change it. */
  readonly value: T;
  /** Frees the value in the driver and in every executor. Using it afterwards fails with `BROADCAST_DESTROYED`. */
  destroy(): Promise<void>;
}

/** A value from `sc.perExecutor`, which each executor makes for itself. */
export interface PerExecutor<T> {
  /** This executor's value. It can be read only inside a function that was given to an RDD. */
  readonly value: T;
}

/** A total from `sc.accumulator`. Tasks add to it, and the driver reads it. */
export interface Accumulator<T> {
  /** Adds `update` to the total. It works in a task and on the driver. */
  add(update: T): void;
  /** The total so far. Read it on the driver, after the action has finished. Reading it in a task throws. */
  readonly value: T;
}

export function broadcast<T>({ catalog, executors }: Engine, value: T): Broadcast<T> {
  let box: { value: T } | undefined = { value };
  const handle = {
    get value() {
      if (box) return box.value;
      throw broadcastDestroyed();
    },
    async destroy() {
      box = undefined;
      resource.payload = undefined;
      resource.original = undefined;
      await executors.free({ resources: [resource.id] });
    },
  };
  const resource = catalog.addHandle(handle, 'broadcast', value, `the value given to broadcast at ${callSite()}`);
  return handle;
}

export function perExecutor<T>(
  { catalog }: Engine,
  create: () => T | PromiseLike<T>,
  dispose?: (value: T) => unknown,
): PerExecutor<T> {
  const functions = [
    checkFunction('The first argument of perExecutor()', create),
    dispose && checkFunction('dispose', dispose),
  ];
  const handle = {
    get value(): T {
      const scope = taskScope();
      if (scope) return scope.perExecutor(nodeOf(handle)) as T;
      throw new AfterglowError(
        'INVALID_ARGUMENT',
        'A perExecutor() value exists only in executors. Read it inside a function given to an RDD.',
      );
    },
  };
  catalog.addHandle(handle, 'perExecutor', functions, `the function given to perExecutor at ${callSite()}`);
  return handle;
}

export function accumulator<T>({ catalog, codec }: Engine, zero: T, merge?: (a: T, b: T) => T): Accumulator<T> {
  if (merge !== undefined) checkFunction('The second argument of accumulator()', merge);
  else if (typeof zero !== 'number' && typeof zero !== 'bigint')
    throw invalid('Without a merge function, the starting value of accumulator()', 'a number', zero);
  let total = withTypes(codec.types, () => copierOf(zero).copy());
  const inTask = (): Accumulator<T> | undefined => taskScope()?.accumulator(nodeOf(handle), merge);
  const handle: Accumulator<T> = {
    add(update: T): void {
      const ofTask = inTask();
      if (ofTask) ofTask.add(update);
      else total = merge ? merge(total, update) : (((total as number) + (update as number)) as T);
    },
    get value() {
      const ofTask = inTask();
      return ofTask ? ofTask.value : total;
    },
  };
  catalog.addHandle(handle, 'accumulator', merge, `the function given to accumulator at ${callSite()}`);
  return handle;
}

function nodeOf(handle: object): HandleNode {
  return Reflect.get(handle, HANDLE);
}
