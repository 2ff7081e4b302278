// Tells a user which fields a stage reads of stored records or of a file, or what keeps it from reading fewer.
import { fieldsIn, mergeReads, onePart, pathsIn, type Reads, TESTED } from '../columns/reads.js';
import { RECORD_OPERATORS, type RecordKind } from '../operators/record.js';
import { MAX_FUSED, PASS_RECORDS_ON, type Reader, readsOfFunction, usesOf } from '../operators/uses.js';
import type { StoredRdds } from '../persistence/states.js';
import type { PlanNode } from '../plan/node.js';
import type { RecordsRead } from '../protocol/messages.js';
import type { FieldsRead } from './types.js';

const WITHOUT_FIELDS = new Set(['text', 'wholeText']);

/** The record operators that get the records of `node`'s parent in one loop, in order. `later` get those of `node`. */
export function readersBelow(node: PlanNode, later: PlanNode[]): PlanNode[] {
  const { kind } = node.operator;
  if (kind in RECORD_OPERATORS) return later.length < MAX_FUSED ? [node, ...later] : [node];
  return PASS_RECORDS_ON.has(kind) ? later : [];
}

/** What a stage of the RDDs `nodes` has really read, which the action decides too. Nothing for lines of text. */
export function fieldsRead({ rddId, from, uses }: RecordsRead, nodes: PlanNode[]): FieldsRead | undefined {
  const node = nodes.find(({ id }) => id === rddId);
  if (!node || (from === 'files' && !isFileWithFields(node))) return undefined;
  const readers: PlanNode[] = [];
  let [last, shown] = [node, node];
  for (const child of nodes) {
    if (!child.parents.includes(last)) continue;
    if (child.operator.kind in RECORD_OPERATORS) readers.push(child);
    else if (!PASS_RECORDS_ON.has(child.operator.kind)) break;
    // A committed checkpoint is read through an RDD of our own.
    if (last === node && node.definition.operation === 'checkpoint') shown = child;
    last = child;
  }
  const fields = (from === 'files' ? ofFile : ofColumns)(uses, readers.slice(0, MAX_FUSED));
  return { rddId: shown.id, name: shown.title, from, fields };
}

/** Such as `cents, status`. What an action will do with the result is not known, so that counts as needed whole. */
export function readsLine(node: PlanNode, stored: StoredRdds, readers: PlanNode[]): string | undefined {
  if (readers.length === 0 || stored.checkpointOf(node) === 'pending') return undefined;
  const uses = usesOf(readers.map(readerOf), 'whole');
  if (stored.cacheOf(node)) {
    const { deserialized, useDisk } = stored.levelOf(node);
    // Objects in memory are whole already, so no function costs more for needing that.
    return deserialized && !useDisk && uses.some(isWhole) ? undefined : ofColumns(uses, readers);
  }
  if (node.operator.kind === 'checkpoint') return ofColumns(uses, readers);
  return isFileWithFields(node) ? ofFile(uses, readers) : undefined;
}

function ofColumns(uses: Reads[], readers: PlanNode[]): string {
  const inParts = mergeReads(uses.filter((reads) => !isWhole(reads)));
  const fields = typeof inParts === 'object' ? pathsIn(inParts).sort().join(', ') : '';
  if (!uses.some(isWhole)) return fields || 'no field';
  return `${fields && `${fields}, then `}${wholeRecords(readers, isWhole)}`;
}

/** A reader makes each record once, and knows only the fields at its top. */
function ofFile(uses: Reads[], readers: PlanNode[]): string {
  const fields = fieldsIn(mergeReads(uses));
  if (!fields) return wholeRecords(readers, (reads) => !fieldsIn(reads));
  return ofColumns(
    fields.map((name) => onePart(name, TESTED)),
    readers,
  );
}

function isFileWithFields({ operator }: PlanNode): boolean {
  return operator.kind === 'files' && !WITHOUT_FIELDS.has(operator.formatName);
}

function wholeRecords(readers: PlanNode[], needsWhole: (reads: Reads) => boolean): string {
  return readers.length === 0 ? 'whole records' : `whole records, ${whyWhole(readers, needsWhole)}`;
}

function whyWhole(readers: PlanNode[], needsWhole: (reads: Reads) => boolean): string {
  const first = readers.find((_, at) => usesOf(readers.slice(0, at + 1).map(readerOf), undefined).some(needsWhole));
  if (!first) return `for what comes after ${readers[readers.length - 1].title}`;
  const { use } = first.definition;
  return use?.reason ? `because the function of ${first.title} ${use.reason}` : `because ${first.title} needs them`;
}

function readerOf({ operator, definition }: PlanNode): Reader {
  return { kind: operator.kind as RecordKind, reads: readsOfFunction(operator, definition.use) };
}

function isWhole(reads: Reads): boolean {
  return typeof reads === 'string';
}
