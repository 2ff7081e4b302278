/** Any value. As a constraint, it makes TypeScript take an array literal for a tuple, so `[word, 1]` is a pair. */
// biome-ignore lint/complexity/noBannedTypes: `{}` is every value but null and undefined, which is what is meant.
// biome-ignore lint/suspicious/noConfusingVoidType: a function may return nothing.
export type Value = readonly [unknown, unknown] | {} | null | undefined | void;

export type Pair<K, V> = readonly [K, V];

/** What a function over a partition may return. */
export type Records<T> = Iterable<T> | AsyncIterable<T> | PromiseLike<Iterable<T> | AsyncIterable<T>>;

/** Refuses a function that returns a promise, with the remedy as the type that is wanted. */
export type Synchronous<U> = 0 extends 1 & U
  ? unknown
  : [U] extends [never]
    ? unknown
    : [U] extends [Promise<unknown>]
      ? 'Use mapAsync for a function that returns a promise'
      : unknown;
