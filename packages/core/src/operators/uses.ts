// Works out, from its end to its start, what a chain of record operators reads of the records that enter it.
import { mergeReads, type Reads, type RecordUse } from '../columns/reads.js';
import { RECORD_OPERATORS, type RecordKind } from './record.js';

/** More operators than this in one loop would make a function too large for V8 to optimise. */
export const MAX_FUSED = 32;

/** The kinds of operator that hand their parents' records to a loop as they are. */
export const PASS_RECORDS_ON: ReadonlySet<string> = new Set(['identity', 'union', 'coalesce']);

/** A step of a loop, and what its function reads of the value that it is given. */
export interface Reader {
  kind: RecordKind;
  reads: Reads;
}

/** What a record operator's function reads of its argument, given the `use` that was found for it. */
export function readsOfFunction(operator: object, use: RecordUse | undefined): Reads {
  if ('builtIn' in operator) return operator.builtIn === 'nothing' ? undefined : 'whole';
  if (!('code' in operator)) return undefined;
  return use ? use.reads : 'whole';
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
