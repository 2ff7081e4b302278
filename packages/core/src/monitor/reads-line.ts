// Tells a user which fields a stage reads of stored records or of a file, or what keeps it from reading fewer.
import { mergeReads, pathsIn, type Reads } from '../columns/reads.js';
import { RECORD_OPERATORS, type RecordKind } from '../operators/record.js';
import { MAX_FUSED, type Reader, readsOfFunction, usesOf } from '../operators/uses.js';
import type { PlanNode } from '../plan/node.js';

const PASS_RECORDS_ON = new Set(['identity', 'union', 'coalesce']);
const WITHOUT_FIELDS = new Set(['text', 'wholeText']);

/** The record operators that get the records of `node`'s parent in one loop, in order. `later` get those of `node`. */
export function readersBelow(node: PlanNode, later: PlanNode[]): PlanNode[] {
  const { kind } = node.operator;
  if (kind in RECORD_OPERATORS) return later.length < MAX_FUSED ? [node, ...later] : [node];
  return PASS_RECORDS_ON.has(kind) ? later : [];
}

export function canSkipFields({ operator }: PlanNode): boolean {
  return operator.kind === 'checkpoint' || (operator.kind === 'files' && !WITHOUT_FIELDS.has(operator.formatName));
}

/** Such as `Reads: cents, status`. What an action will do with the result is not known, so that counts as needed whole. */
export function readsLine(readers: PlanNode[]): string {
  const uses = usesOf(readers.map(readerOf), 'whole');
  const inParts = mergeReads(uses.filter((reads) => !isWhole(reads)));
  const fields = typeof inParts === 'object' ? pathsIn(inParts).sort().join(', ') : '';
  if (!uses.some(isWhole)) return `Reads: ${fields || 'no field'}`;
  return `Reads: ${fields && `${fields}, then `}whole records, ${whyWhole(readers)}`;
}

function whyWhole(readers: PlanNode[]): string {
  const first = readers.find((_, at) => usesOf(readers.slice(0, at + 1).map(readerOf), undefined).some(isWhole));
  if (!first) return 'for those that leave the stage';
  const { use } = first.definition;
  return use?.reason ? `because the function of ${first.title} ${use.reason}` : `because ${first.title} needs them`;
}

function readerOf({ operator, definition }: PlanNode): Reader {
  return { kind: operator.kind as RecordKind, reads: readsOfFunction(operator, definition.use) };
}

function isWhole(reads: Reads): boolean {
  return typeof reads === 'string';
}
