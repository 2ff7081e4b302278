/**
 * Read this as just `T`. It only helps TypeScript to infer a pair, and not an array, from a literal such as
 * `[word, 1]`. No value can have the other type in the union.
 */
export type Literal<T> = T | readonly [never, never];

/** A record that is a key and a value. */
export type Pair<K, V> = readonly [K, V];

/** What a function over a partition may return: an iterable or an async iterable of records, or a promise of one. */
export type Records<T> = Iterable<T> | AsyncIterable<T> | PromiseLike<Iterable<T> | AsyncIterable<T>>;
