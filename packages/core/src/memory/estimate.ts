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
  if (typeof value !== 'object' || value === null) return typeof value === 'bigint' ? heap.OBJECT : 0;
  if (depth > MAX_DEPTH || --visitsLeft < 0) return heap.OBJECT;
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
  for (const key in value) size += heap.POINTER + sizeOf((value as Record<string, unknown>)[key], depth + 1);
  return size;
}

/** How many small pairs may pass unmeasured. A prime, so as not to fall in step with the data. */
const MAX_STRIDE = 127;
/** The most bytes that one measurement stands for, so that large pairs are measured often. */
const BYTES_PER_SAMPLE = 32 * 1024;

/** Adds up the sizes of a stream of pairs from samples. The caller counts `countdown` down, and calls `sample` at zero. */
export class Gauge {
  countdown = 1;
  bytes = 0;
  #stride = 1;

  sample(key: unknown, value: unknown): void {
    const size = 2 * heap.POINTER + estimateSize(key) + estimateSize(value);
    this.bytes += size * this.#stride;
    this.#stride = Math.min(MAX_STRIDE, this.#stride + 2, Math.ceil(BYTES_PER_SAMPLE / size));
    this.countdown = this.#stride;
  }

  addAll(keys: unknown[], values: unknown[]): void {
    for (let i = 0; i < keys.length; i++) if (--this.countdown === 0) this.sample(keys[i], values[i]);
  }
}
