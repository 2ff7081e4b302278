import { BoundedMap } from '../support/remember.js';

const MAX_LENGTH = 64;
const known = new BoundedMap<string, string>(4096);

/** For a short text, V8's own copy of it, which it compares by address and without reading it. */
export function intern(text: string): string {
  if (text.length > MAX_LENGTH) return text;
  let canonical = known.get(text);
  if (canonical === undefined) {
    // The name of a field is always that copy.
    [canonical] = Object.keys({ [text]: 0, __proto__: null });
    known.set(canonical, canonical);
  }
  return canonical;
}
