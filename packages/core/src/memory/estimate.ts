import { isObject } from '../codec/objects.js';
import { encodedForm } from '../codec/types-in-use.js';
import * as heap from './heap-layout.js';

const SAMPLES = 16;
const MAX_DEPTH = 8;
const MAX_VISITS = 2000;

let visitsLeft = 0;

/** A quick estimate of a value's size on the heap. It depends on the value alone, so it is the same in every run. */
export function estimateSize(value: unknown): number {
  visitsLeft = MAX_VISITS;
  return sizeOf(value, 0);
}

function sizeOf(value: unknown, depth: number): number {
  if (typeof value === 'string') return heap.flatStringSize(value);
  if (typeof value === 'number') return heap.numberSize(value);
  if (!isObject(value)) return typeof value === 'bigint' ? heap.OBJECT : 0;
  if (depth > MAX_DEPTH || --visitsLeft < 0) return heap.OBJECT;
  const encoded = encodedForm(value);
  if (encoded !== undefined) return heap.OBJECT + sizeOf(encoded, depth + 1);
  if (Array.isArray(value)) {
    const samples = Math.min(value.length, SAMPLES);
    let size = 0;
    for (let i = 0; i < samples; i++) size += sizeOf(value.at((i * value.length) / samples), depth + 1);
    return heap.ARRAY + value.length * (heap.POINTER + size / Math.max(1, samples));
  }
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return heap.TYPED_ARRAY + value.byteLength;
  if (value instanceof Date) return heap.DATE;
  if (value instanceof Map || value instanceof Set) {
    let size = 0;
    let samples = 0;
    for (const entry of value) {
      size += sizeOf(entry, depth + 1);
      if (++samples === SAMPLES) break;
    }
    return heap.COLLECTION + value.size * (heap.COLLECTION_ENTRY + size / Math.max(1, samples));
  }
  let size = heap.OBJECT;
  for (const key in value) size += heap.POINTER + sizeOf(value[key], depth + 1);
  return size;
}
