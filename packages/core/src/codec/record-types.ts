import type { RecordType } from '../contracts/record-type.js';

/** Makes these types known in this thread, until the function that it returns is called. */
export function useTypes(_types: readonly RecordType[]): () => void {
  return () => {};
}
