// The parts of a nested record lie apart on the heap, so a function that follows them waits for memory once
// for each part, record after record. A tight loop that only touches the parts of a whole batch lets the
// processor overlap those waits, and leaves the batch in its cache. That halves the time of numeric jobs.
import { BoundedMap, remember } from '../support/memo.js';

/** Its result means nothing, but keeps the compiler from dropping the reads. */
export type ReadAhead = (batch: unknown[]) => number;

const MAX_FIELDS = 8;
const MAX_DEPTH = 2;
const loops = new BoundedMap<string, ReadAhead>(200);

/** A loop for records shaped like `sample`, or `undefined` if they have no parts. Any other record is passed over. */
export function readAheadFor(sample: unknown): ReadAhead | undefined {
  const body = touchesOfParts(sample, 0);
  if (body === '') return undefined;
  const source = `let n = 0; for (let i = 0; i < batch.length; i++) { const v0 = batch[i]; if (${isLike(sample, 0)}) { ${body} } } return n;`;
  return remember(loops, source, () => new Function('batch', source) as ReadAhead);
}

function touchesOfParts(holder: unknown, depth: number): string {
  if (!isPlain(holder) || depth === MAX_DEPTH || (Array.isArray(holder) && holder.length > MAX_FIELDS)) return '';
  const part = `v${depth + 1}`;
  const touches = Object.entries(Object.getOwnPropertyDescriptors(holder)).map(([key, { value }]) => {
    if (!isPlain(value)) return '';
    // Arrays of numbers get a loop of their own: V8 would box them in one that has seen other arrays.
    const ends = Array.isArray(value)
      ? `if (${part}[0] === ${part}[${part}.length - 1]) n++; /* ${typeof value[0]} */`
      : 'n++;';
    return `{ const ${part} = v${depth}[${JSON.stringify(key)}]; if (${isLike(value, depth + 1)}) { ${ends} ${touchesOfParts(value, depth + 1)} } }`;
  });
  return touches.filter(Boolean).slice(0, MAX_FIELDS).join(' ');
}

function isLike(value: unknown, depth: number): string {
  return Array.isArray(value)
    ? `Array.isArray(v${depth}) && v${depth}.length > 0`
    : `v${depth}?.constructor === Object`;
}

function isPlain(value: unknown): value is object {
  return typeof value === 'object' && value !== null && (value.constructor === Object || value.constructor === Array);
}
