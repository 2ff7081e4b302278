import type { RecordType } from '../contracts/record-type.js';

export function checkTypes(types: readonly RecordType[]): RecordType[] {
  return [...types];
}
