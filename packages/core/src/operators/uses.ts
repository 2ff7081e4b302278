// Works out, from its end to its start, what a chain of record operators reads of the records that enter it.
import { mergeReads, type Reads } from '../columns/reads.js';
import { RECORD_OPERATORS, type RecordKind } from './record.js';

/** A step of a loop, and what its function reads of the value that it is given. */
export interface Reader {
  kind: RecordKind;
  reads: Reads;
}

/**
 * The uses that are made of each record, in turn. Each of the leading steps that only keep or drop it makes one, and all
 * that follows them makes the last. `after` is what is read of the chain's result.
 */
export function usesOf(chain: Reader[], after: Reads): Reads[] {
  const end = chain.findIndex(({ kind, reads }) => !RECORD_OPERATORS[kind].onlySelects || reads === 'whole');
  const selectors = end < 0 ? chain : chain.slice(0, end);
  const rest = chain.slice(selectors.length).reduceRight((later, { kind, reads }) => {
    const { onlySelects, readsOfInput } = RECORD_OPERATORS[kind];
    if (onlySelects) return mergeReads([reads, later]);
    return readsOfInput ? readsOfInput(reads, later) : 'whole';
  }, after);
  return [...selectors.map(({ reads }) => reads), rest];
}
