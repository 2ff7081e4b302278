import type { BuiltInFormat } from '../formats/built-in.js';

/** A format on its way to executors: one of our own by its settings, or a user's by the id of its parcel. */
export type FormatReference = { builtIn: BuiltInFormat } | { code: string };
