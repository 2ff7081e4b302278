import { hasCode } from '../document.js';
import type { OpenStore } from '../locations.js';
import type { StoredFile } from './inventory.js';

/** More than the mark of any layer. */
const START_BYTES = 64;

/**
 * Rejects if this partition needs another layer or key. A checkpoint with no manifest could otherwise be pruned without
 * one byte of it being read.
 */
export async function checkLayersOf({ store }: OpenStore, { key }: StoredFile): Promise<void> {
  let read = 0;
  try {
    for await (const chunk of (await store.get(key)) ?? []) {
      read += chunk.length;
      if (read >= START_BYTES) break;
    }
  } catch (error) {
    if (!hasCode(error, 'BLOCK_DAMAGED')) throw error;
  }
}
