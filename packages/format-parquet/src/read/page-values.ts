// The values of a page are made a batch at a time, so that they die young and cost the garbage collector little.
import type { DecodedArray } from 'hyparquet';
import type { Convert } from './decoders.js';

export interface PageValues {
  length: number;
  at(index: number): unknown;
  run(start: number, count: number): ArrayLike<unknown>;
}

export function plainValues(raw: DecodedArray, convert: Convert | undefined): PageValues {
  if (convert) return computedValues(raw.length, (index) => convert(raw[index]));
  return {
    length: raw.length,
    at: (index) => raw[index],
    run: (start, count) => (Array.isArray(raw) ? raw.slice(start, start + count) : raw.subarray(start, start + count)),
  };
}

export function dictionaryValues(
  indexes: ArrayLike<number>,
  dictionary: DecodedArray,
  convert: Convert | undefined,
): PageValues {
  const { length } = indexes;
  const at = (index: number): unknown => dictionary[indexes[index]] ?? notInDictionary();
  if (convert) return computedValues(length, (index) => convert(at(index)));
  const hasFractions = dictionary instanceof Float64Array || dictionary instanceof Float32Array;
  const run: PageValues['run'] = hasFractions
    ? (start, count) => lookUpFractions(indexes, dictionary, start, count)
    : (start, count) => lookUp(indexes, dictionary, start, count);
  return { length, at, run };
}

function computedValues(length: number, at: (index: number) => unknown): PageValues {
  const run = (start: number, count: number): unknown[] => {
    const values = new Array(count);
    for (let index = 0; index < count; index++) values[index] = at(start + index);
    return values;
  };
  return { length, at, run };
}

function lookUp(indexes: ArrayLike<number>, dictionary: DecodedArray, start: number, count: number): unknown[] {
  const values = new Array(count);
  for (let index = 0; index < count; index++) values[index] = dictionary[indexes[start + index]] ?? notInDictionary();
  return values;
}

/** A loop of its own, since in one that has seen other values V8 makes an object on the heap of each fraction. */
function lookUpFractions(indexes: ArrayLike<number>, dictionary: ArrayLike<number>, start: number, count: number) {
  const values: number[] = new Array(count);
  for (let index = 0; index < count; index++) values[index] = dictionary[indexes[start + index]] ?? notInDictionary();
  return values;
}

function notInDictionary(): never {
  throw new Error('a value is not in its dictionary');
}
