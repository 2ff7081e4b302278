import type { Receipt, StoreBackend } from '@afterglow/core';
import { checkOptions } from '@afterglow/core/backend';
import { mapLimited } from '@afterglow/core/internal';
import { locationOf, type OpenStore } from '../locations.js';
import { readPartition } from '../partitions.js';
import {
  asProblem,
  CALLS_IN_FLIGHT,
  type Problem,
  readCommits,
  receiptsIn,
  takeInventory,
  withOpenStore,
} from './inventory.js';
import { verifyMemo } from './memos.js';

/** The result of verifying one manifest with its partitions, or a memo's results for one function. */
export interface Verdict {
  /** The name of the checkpoint or memo. */
  name: string;
  /** The location of the manifest, or of the memo's results. */
  location: string;
  /** Is set if this is about a memo. */
  isMemo?: true;
  /**
   * What is wrong. It is empty if everything is intact. A problem with a partition has that `partition`'s index. Any
   * other is about the manifest itself, the shuffle output that an incremental checkpoint keeps, or a memo.
   */
  problems: (Problem & { partition?: number })[];
}

/**
 * Checks the checkpoints and memos in a durable store for damage, or only those with the given `name`. It reads every
 * manifest, every byte of the partitions that they list, and every memo. It rejects if the store is unreachable.
 */
export async function verifyCheckpoints(backend: StoreBackend, options: { name?: string } = {}): Promise<Verdict[]> {
  checkOptions('verifyCheckpoints', options, ['name']);
  return withOpenStore(backend, async (opened) => {
    const verdicts: Verdict[] = [];
    for (const { name, manifests, hasMemo } of await takeInventory(opened, options.name)) {
      // Runs of a named checkpoint share most of their partitions.
      const checked = new Map<string, Promise<Problem | undefined>>();
      const checkOnce = (receipt: Receipt) => {
        const id = `${receipt.key} ${receipt.size} ${receipt.checksum}`;
        const outcome = checked.get(id) ?? check(opened, receipt);
        checked.set(id, outcome);
        return outcome;
      };
      for (const { file, manifest, problem } of await readCommits(opened, manifests)) {
        const outcomes = await mapLimited(receiptsIn(manifest), CALLS_IN_FLIGHT, checkOnce);
        const count = manifest?.partitions.length ?? 0;
        const problems = outcomes.flatMap((found, at) =>
          found ? [at < count ? { ...found, partition: at } : found] : [],
        );
        verdicts.push({ name, location: locationOf(opened, file.key), problems: problem ? [problem] : problems });
      }
      for (const verdict of hasMemo ? await verifyMemo(opened, name) : [])
        verdicts.push({ name, isMemo: true, ...verdict });
    }
    return verdicts;
  });
}

async function check(opened: OpenStore, receipt: Receipt): Promise<Problem | undefined> {
  try {
    for await (const _ of readPartition(opened, receipt));
    return undefined;
  } catch (error) {
    return asProblem(error);
  }
}
