import { createHash } from 'node:crypto';
import type { Site } from '@afterglow/core';

/** What the engine makes up anew in each run: a nonce, perhaps after a time, or a UUID. */
const RANDOM_PART = /\b(\d{8}-\d{9}-)?[0-9a-f]{24}\b|\b[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\b/g;

/** A call's numbers, each from 0 up to 1. */
export interface Roll {
  delay: number;
  failure: number;
  damage: number;
  kind: number;
  offset: number;
  /** Of the calls with this method and key. Whoever gives the call a fault adds one. */
  tally: { faults: number };
}

/**
 * One sequence of numbers would be dealt out in whatever order overlapping calls arrive. So a call's numbers depend only
 * on the seed, the executor, the method, the key, and how many such calls came before it. A retry thus rolls anew.
 */
export function newDice(seed: number, { appId, executorId }: Site): (method: string, key: string) => Roll {
  const tallies = new Map<string, { calls: number; faults: number }>();
  return (method, key) => {
    const segments = key.split('/').map((segment) => (segment === appId ? '*' : segment.replace(RANDOM_PART, '*')));
    const call = `${method} ${segments.join('/')}`;
    const tally = tallies.get(call) ?? { calls: 0, faults: 0 };
    tallies.set(call, tally);
    const digest = createHash('sha256')
      .update(`${seed} ${executorId} ${tally.calls++} ${call}`)
      .digest();
    const [delay, failure, damage, kind, offset] = [0, 4, 8, 12, 16].map((at) => digest.readUInt32BE(at) / 2 ** 32);
    return { delay, failure, damage, kind, offset, tally };
  };
}
