import { BUILT_IN_TAGS, builtInBase, defineField, Tag } from './value-format.js';

/** V8 copies a slice shorter than this, and makes a longer one point into its parent. */
export const MIN_SLICE = 13;
/** Most values are shallow, and need no search for cycles. */
const UNTRACKED_DEPTH = 4;

/** The same text, no longer keeping alive a larger string that it was cut from. */
function detach(text: string): string {
  return text.length < MIN_SLICE ? text : ` ${text}`.slice(1);
}

/** A deep copy that a reducer may change freely. Classes are kept, and what cannot be copied is shared. */
export function clone<T>(value: T, depth = 0, copies?: Map<object, unknown>): T {
  if (typeof value === 'string') return detach(value) as T;
  if (typeof value !== 'object' || value === null) return value;
  const tracked = depth < UNTRACKED_DEPTH ? undefined : (copies ?? new Map<object, unknown>());
  if (tracked?.has(value)) return tracked.get(value) as T;

  const prototype = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) {
    const array = (value as unknown[]).slice();
    tracked?.set(value, array);
    for (let i = 0; i < array.length; i++)
      if (typeof array[i] !== 'number') array[i] = clone(array[i], depth + 1, tracked);
    // A match has fields beside its elements.
    if ('index' in value)
      for (const key of Object.keys(value).slice(array.length))
        defineField(array, key, clone(Reflect.get(value, key), depth + 1, tracked));
    return array as T;
  }
  if (ArrayBuffer.isView(value)) return cloneView(value) as T;
  const copy = prototype === Object.prototype ? { ...value } : emptyCopy(value, prototype);
  if (copy === undefined) return value;
  tracked?.set(value, copy);
  const child = (item: unknown): unknown => clone(item, depth + 1, tracked);
  if (value instanceof Map) for (const [key, item] of value) Map.prototype.set.call(copy, key, child(item));
  if (value instanceof Set) for (const item of value) Set.prototype.add.call(copy, item);
  for (const key of Object.keys(value)) {
    const item = child((value as Record<string, unknown>)[key]);
    if (prototype === Object.prototype) (copy as Record<string, unknown>)[key] = item;
    else defineField(copy, key, item);
  }
  return copy as T;
}

function cloneView(view: ArrayBufferView): ArrayBufferView {
  if (Buffer.isBuffer(view)) return Buffer.from(view);
  if (view instanceof DataView)
    return new DataView(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
  return (view as Uint8Array).slice();
}

function emptyCopy(value: object, prototype: object | null): object | undefined {
  if (hasHiddenState(prototype)) return undefined;
  switch (BUILT_IN_TAGS.get(builtInBase(prototype))) {
    case Tag.object:
    case Tag.bareObject:
      return Object.create(prototype);
    case Tag.array:
      return Object.setPrototypeOf([], prototype);
    case Tag.map:
      return Object.setPrototypeOf(new Map(), prototype);
    case Tag.set:
      return Object.setPrototypeOf(new Set(), prototype);
    case Tag.date:
      return Object.setPrototypeOf(new Date(value as Date), prototype);
    case Tag.arrayBuffer:
      return (value as ArrayBuffer).slice(0);
    default:
      return undefined;
  }
}

const hiddenState = new WeakMap<object, boolean>();
const PRIVATE_OR_NATIVE = /\bthis\.#|\[native code\]/;

/** A copy of such an instance would lack its `#private` fields or native parts. */
function hasHiddenState(prototype: object | null): boolean {
  if (prototype === null || BUILT_IN_TAGS.has(prototype)) return false;
  let hidden = hiddenState.get(prototype);
  if (hidden === undefined) {
    hidden = PRIVATE_OR_NATIVE.test(String(prototype.constructor)) || hasHiddenState(Object.getPrototypeOf(prototype));
    hiddenState.set(prototype, hidden);
  }
  return hidden;
}
