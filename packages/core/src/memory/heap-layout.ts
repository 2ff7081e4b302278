// Sizes in a 64-bit V8 without pointer compression, as Node builds it.
export const POINTER = 8;
const BOXED_NUMBER = 16;
export const OBJECT = 24;
export const ARRAY = 48;
const FLAT_STRING = 16;
export const SLICED_STRING = 32;
export const DATE = 112;
export const TYPED_ARRAY = 200;
export const COLLECTION = 184;
export const COLLECTION_ENTRY = 42;
export const FUNCTION = 64;

export function numberSize(value: number): number {
  return (value | 0) === value ? 0 : BOXED_NUMBER;
}

export function flatStringSize(text: string): number {
  return text.length < 2 ? 0 : FLAT_STRING + ((text.length + 7) & ~7);
}
