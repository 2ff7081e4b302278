import { checkInteger } from './check.js';

export interface Deferred<T> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

export function deferred<T = void>(): Deferred<T> {
  const result = {} as Deferred<T>;
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }));
  return result;
}

export async function* streamOf<T>(items: Iterable<T> | AsyncIterable<T>): AsyncGenerator<T> {
  yield* items;
}

/** Whether `for await` can loop over it. Text does not count. */
export function isAnyIterable(value: unknown): value is Iterable<unknown> | AsyncIterable<unknown> {
  return typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || Symbol.iterator in value);
}

export async function arrayFrom<T>(items: AsyncIterable<T>): Promise<T[]> {
  const array: T[] = [];
  for await (const item of items) array.push(item);
  return array;
}

export async function drain(items: AsyncIterable<unknown>): Promise<void> {
  for await (const _ of items);
}

/**
 * Calls `visit` for each item, with at most `limit` calls running at once. After the first failure it starts no more
 * calls, waits for the running ones, and rejects with that failure. So nothing is still running when the caller cleans
 * up.
 */
export async function forEachLimited<T>(
  items: Iterable<T> | AsyncIterable<T>,
  limit: number,
  visit: (item: T, index: number) => Promise<unknown>,
): Promise<void> {
  // Not p-map, which rejects while calls are still in flight, or else goes on to start all the rest.
  checkInteger('limit', limit, 1);
  const inFlight = new Set<Promise<unknown>>();
  const failures: unknown[] = [];
  let onEnded = ignore;
  let index = 0;
  try {
    for await (const item of items) {
      if (failures.length > 0) break;
      const call: Promise<unknown> = (async () => visit(item, index++))()
        .catch((error) => failures.push(error))
        .then(() => {
          inFlight.delete(call);
          onEnded();
        });
      inFlight.add(call);
      // The next item is asked for only once there is room, since making it may cost much.
      if (inFlight.size === limit) await new Promise<void>((resolve) => (onEnded = resolve));
      if (failures.length > 0) break;
    }
  } catch (error) {
    failures.push(error);
  }
  await Promise.all(inFlight);
  if (failures.length > 0) throw failures[0];
}

/** Calls `map` for each item as `forEachLimited` does, and resolves to the results in the order of the items. */
export async function mapLimited<T, R>(
  items: Iterable<T>,
  limit: number,
  map: (item: T, index: number) => Promise<R>,
): Promise<R[]> {
  const results: R[] = [];
  await forEachLimited(items, limit, async (item, index) => {
    results[index] = await map(item, index);
  });
  return results;
}

export function ignore(): void {}
