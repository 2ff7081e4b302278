// A name with no manifest could be pruned without one byte being read, and so through the wrong layers or key.

import { hasCode } from '../document.js';
import { locationOf, type OpenStore } from '../locations.js';
import { readReceipt } from '../partitions.js';
import type { Inventory, Problem } from './inventory.js';

/** How every partition begins, in each version of the format. */
const BLOCK_MAGIC = 'AFGB';
/** What a cluster's driver writes for its workers to look for. It holds no records. */
const PROBE_NAME = 'afterglow-probe';

/** A problem, unless a receipt or a partition under this name can be read as one. */
export async function problemOfUnfinished(opened: OpenStore, inventory: Inventory): Promise<Problem | undefined> {
  const { name, receipts, partitions } = inventory;
  if (name === PROBE_NAME) return undefined;
  for (const { id } of receipts) if (await readReceipt(opened, name, id)) return undefined;
  for (const { key } of partitions) if (await mayBeBlock(opened, key)) return undefined;
  return {
    code: 'CHECKPOINT_DAMAGED',
    message:
      `No file of the unfinished checkpoint "${name}" can be read, such as ${locationOf(opened, partitions[0].key)}. ` +
      'Use the layers that its job used, or delete its files yourself.',
  };
}

/** One that has gone since it was listed is no problem. */
async function mayBeBlock({ store }: OpenStore, key: string): Promise<boolean> {
  let start = '';
  try {
    const chunks = await store.get(key);
    if (!chunks) return true;
    for await (const chunk of chunks) {
      // More than the magic, so that the mark of a missing layer is seen whole, in however small chunks it comes.
      start += String.fromCharCode(...chunk.subarray(0, 64));
      if (start.length >= 64) break;
    }
  } catch (error) {
    if (!hasCode(error, 'BLOCK_DAMAGED')) throw error;
  }
  return start.startsWith(BLOCK_MAGIC);
}
