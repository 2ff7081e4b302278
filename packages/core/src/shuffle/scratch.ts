import type { BlockManager } from '../blocks/block-manager.js';
import { byteLength, damaged } from '../codec/bytes.js';
import { storeMissing } from '../storage/tiers.js';
import { arrayFrom, ignore, streamOf } from '../support/async.js';
import { asStoreError, hasCode } from '../support/errors.js';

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
    return this.#blocks.stores.disk !== undefined;
  }

  async put(name: string, chunks: Uint8Array[]): Promise<ScratchBlock> {
    const { stores } = this.#blocks;
    if (!stores.disk) throw storeMissing('disk', 'A shuffle has outgrown the memory budget and needs to spill to disk');
    const block = { key: stores.newKey(name), size: byteLength(chunks) };
    for (;;) {
      try {
        await stores.disk.put(block.key, streamOf(chunks));
        stores.diskUsed += block.size;
        return block;
      } catch (error) {
        if (!hasCode(error, 'STORE_FULL') || !(await this.#blocks.makeRoomOnDisk())) throw asStoreError(error);
      }
    }
  }

  async get({ key }: ScratchBlock): Promise<Uint8Array[]> {
    const stream = await this.#blocks.stores.disk?.get(key);
    if (!stream) throw damaged('it is missing from the disk store');
    return arrayFrom(stream);
  }

  async delete({ key, size }: ScratchBlock): Promise<void> {
    this.#blocks.stores.diskUsed -= size;
    await this.#blocks.stores.disk?.delete(key).catch(ignore);
  }
}
