/** Just `T`. The tuple, which no value can be, makes TypeScript take an array literal such as `[word, 1]` for a pair. */
export type Literal<T> = T | readonly [never, never];

export type Pair<K, V> = readonly [K, V];

/** What a function over a partition may return. */
export type Records<T> = Iterable<T> | AsyncIterable<T> | PromiseLike<Iterable<T> | AsyncIterable<T>>;
