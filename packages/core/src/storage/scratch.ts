import { byteLength, damaged } from '../codec/bytes.js';
import { arrayFrom, ignore, streamOf } from '../support/async.js';
import { asStoreError, hasCode, messageOf } from '../support/errors.js';
import type { BlockManager } from './block-manager.js';
import { storeMissing } from './tiers/kinds.js';

/** A shuffle cannot do without its store, and one dropped connection would use up a task's attempts in a moment. */
export const SHUFFLE_PATIENCE_MS = 10_000;

export interface ScratchBlock {
  key: string;
  size: number;
}

/** Disk for shuffle output and spills. A job cannot go on without these, so cached blocks make way for them. */
export class Scratch {
  readonly #blocks: BlockManager;

  constructor(blocks: BlockManager) {
    this.#blocks = blocks;
  }

  get exists(): boolean {
    return this.#blocks.stores.has('disk');
  }

  /** Throws if there is neither memory nor disk for shuffle output. */
  checkHasStore(): void {
    if (!this.#blocks.stores.budget.canHold && !this.exists)
      throw storeMissing('memory', 'A shuffle needs a store for its output');
  }

  async put(name: string, chunks: Uint8Array[]): Promise<ScratchBlock> {
    const { stores } = this.#blocks;
    if (!this.exists) throw storeMissing('disk', 'A shuffle has outgrown the memory budget and needs to spill to disk');
    const block = { key: stores.newKey(name), size: byteLength(chunks) };
    for (;;) {
      try {
        await stores.at('disk').put(block.key, streamOf(chunks));
        stores.diskUsed += block.size;
        return block;
      } catch (error) {
        if (!hasCode(error, 'STORE_FULL') || !(await this.#blocks.makeRoomIn('disk'))) throw asStoreError(error);
      }
    }
  }

  warnOfRefusal(refusal: unknown): void {
    const message = `Shuffle output could not be stored on disk, and is kept in memory. ${messageOf(refusal)}`;
    this.#blocks.reports.warn({ code: 'BLOCK_NOT_STORED', message, topic: 'shuffle-in-memory' });
  }

  async get({ key }: ScratchBlock): Promise<Uint8Array[]> {
    const stream = await this.#blocks.stores.at('disk').get(key);
    if (!stream) throw damaged('it is missing from the disk store');
    return arrayFrom(stream);
  }

  async delete({ key, size }: ScratchBlock): Promise<void> {
    this.#blocks.stores.diskUsed -= size;
    await this.#blocks.stores.at('disk').delete(key).catch(ignore);
  }
}
