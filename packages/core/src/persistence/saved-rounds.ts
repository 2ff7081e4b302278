// The checkpoints of a named loop. The fingerprint of each partition says which round it is of, so a listing shows them all.
import { randomBytes } from 'node:crypto';
import type { Receipt } from '../contracts/checkpointer.js';
import type { PlanNode } from '../plan/node.js';
import type { Evidence } from '../reuse/evidence.js';
import { beforeShuffles, type Fingerprint, fingerprintsOfKind, fingerprintText } from '../reuse/fingerprint.js';
import { mapLimited } from '../support/async.js';
import { digestOf } from '../support/digest.js';
import { remember } from '../support/remember.js';
import { indices } from '../support/shares.js';
import type { EarlierRuns } from './earlier-runs.js';
import type { Settled } from './naming.js';

const FINDS_AT_ONCE = 16;
/** In hex: a nonce, the round, the number of partitions, whether they are hashed, whether the loop stopped, the partition. */
const TAG = /^(.{8})(.{8})(.{6})(.)(.)(.{6})$/;

export interface SavedRound {
  /** Keeps the partitions of two runs apart. */
  nonce: string;
  round: number;
  partitions: number;
  hashed: boolean;
  /** Whether `until` ended the loop there. */
  isLast: boolean;
}

export function newSavedRound({ layout }: PlanNode, round: number, isLast: boolean): SavedRound {
  return { nonce: randomBytes(4).toString('hex'), round, partitions: layout.partitions, hashed: layout.hashed, isLast };
}

/** The rounds of this loop that were stored whole, the latest first. */
export function savedRounds(loop: Fingerprint, stored: Set<string>): SavedRound[] {
  const rounds = new Map<string, { saved: SavedRound; found: number }>();
  for (const each of fingerprintsOfKind(stored, 'round')) {
    const [, nonce, round, partitions, hashed, isLast] = TAG.exec(each.shuffles) ?? [];
    if (!nonce || beforeShuffles(each) !== beforeShuffles(loop)) continue;
    const [number, count] = [round, partitions].map((hex) => Number.parseInt(hex, 16));
    const saved = { nonce, round: number, partitions: count, hashed: hashed === '1', isLast: isLast === '1' };
    remember(rounds, nonce + round, () => ({ saved, found: 0 })).found++;
  }
  return [...rounds.values()]
    .flatMap(({ saved, found }) => (found === saved.partitions ? saved : []))
    .sort((a, b) => b.round - a.round || a.nonce.localeCompare(b.nonce));
}

export function fingerprintsOfRound(loop: Fingerprint, saved: SavedRound, evidence: Evidence): Settled {
  const { nonce, round, partitions, hashed, isLast } = saved;
  const hex = (number: number, digits: number): string => number.toString(16).padStart(digits, '0');
  const start = `${nonce}${hex(round, 8)}${hex(partitions, 6)}${Number(hashed)}${Number(isLast)}`;
  return {
    texts: indices(partitions).map((partition) =>
      fingerprintText({ ...loop, shuffles: start + hex(partition, 6) }, 'round'),
    ),
    // What is made from them may forget the `shuffles` part, so the round is in the input too.
    partitions: indices(partitions).map((partition) => ({
      ...loop,
      input: digestOf(loop.input, round, partition),
      shuffles: nonce,
    })),
    evidence,
    version1: undefined,
  };
}

/** `undefined` unless all are there. */
export async function findRound({ texts }: Settled, runs: EarlierRuns<Receipt>): Promise<Receipt[] | undefined> {
  const receipts = await mapLimited(texts, FINDS_AT_ONCE, (text) => runs.find(text));
  return receipts.every((receipt) => receipt !== undefined) ? receipts : undefined;
}
