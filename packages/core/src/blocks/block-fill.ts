import type { Batch, BlockWriter } from '../codec/block-codec.js';
import type { CacheSpec } from '../protocol/stage.js';
import { hasCode } from '../support/errors.js';
import { type BlockManager, type LocalBlock, ownerOf, type SharedPlace } from './block-manager.js';
import { type HeldBlock, holdBytes, holdObjects } from './held-block.js';
import type { StoreWrite } from './store-write.js';

/** Takes a partition's batches as they pass, and stores all of them or none. */
export interface Fill {
  /** False once it has given up, or is done. */
  readonly active: boolean;
  add(batch: Batch): Promise<void>;
  finish(): Promise<void>;
  /** Keeps nothing, unless it has finished. */
  abort(): Promise<void>;
}

export interface FillOptions {
  /** Where a named cache's block goes. */
  named?: SharedPlace;
  /** For a block that is on disk already: use only memory that is free. */
  onlyIfRoom?: boolean;
}

/** Builds a cached block in memory while the budget lasts, and from then on in the next tier. */
export class BlockFill implements Fill {
  /** Set once the block is in memory. */
  admitted: LocalBlock | undefined;
  readonly #blocks: BlockManager;
  readonly #cache: CacheSpec;
  readonly #partition: number;
  readonly #options: FillOptions;
  #held: HeldBlock | undefined;
  #reserved = 0;
  #stream: { write: StoreWrite; writer: BlockWriter } | undefined;

  constructor(blocks: BlockManager, cache: CacheSpec, partition: number, options: FillOptions = {}) {
    this.#blocks = blocks;
    this.#cache = cache;
    this.#partition = partition;
    this.#options = options;
    const [{ slot, form }] = cache.tiers;
    if (slot === 'memory') this.#held = form === 'objects' ? holdObjects(blocks.codec) : holdBytes(blocks.codec);
    else this.#openStream(blocks.codec.writer());
  }

  get active(): boolean {
    return this.#held !== undefined || this.#stream !== undefined;
  }

  async add(batch: Batch): Promise<void> {
    try {
      if (this.#stream) await this.#stream.write.write(this.#stream.writer.add([batch]).take());
      else if (this.#held && !(await this.#grow(this.#held.add(batch)))) await this.#overflow();
    } catch (error) {
      await this.#giveUp(error);
    }
  }

  async finish(): Promise<void> {
    try {
      const held = this.#held;
      if (held?.hasChanged()) this.#blocks.warnChanged(this.#cache);
      else if (held) await this.#finishInMemory(held);
      else if (this.#stream) {
        await this.#stream.write.write(this.#stream.writer.end());
        await this.#stream.write.commit();
      }
    } catch (error) {
      await this.#giveUp(error);
    }
    await this.abort();
  }

  async abort(): Promise<void> {
    const stream = this.#stream;
    this.#held = undefined;
    this.#stream = undefined;
    this.#releaseMemory();
    await stream?.write.abort();
  }

  async #finishInMemory(held: HeldBlock): Promise<void> {
    if (await this.#grow(held.seal())) {
      this.admitted = this.#blocks.admit(this.#cache, this.#partition, held, this.#reserved);
      this.#reserved = 0;
      return;
    }
    const write = this.#held && this.#openStream(this.#blocks.codec.writer());
    await write?.write([...held.chunks()]);
    await write?.commit();
  }

  async #grow(bytes: number): Promise<boolean> {
    const { memory } = this.#blocks.stores;
    if (this.#reserved + bytes > memory.maxBytes) return false;
    const granted = this.#options.onlyIfRoom
      ? memory.tryReserve(bytes)
      : await memory.reserve(bytes, ownerOf(this.#cache));
    if (granted) this.#reserved += bytes;
    // The task may have been cancelled during an eviction.
    if (!this.#held) this.#releaseMemory();
    return granted && this.#held !== undefined;
  }

  async #overflow(): Promise<void> {
    const held = this.#held;
    this.#held = undefined;
    if (held?.hasChanged()) this.#blocks.warnChanged(this.#cache);
    else if (held) {
      const { chunks, writer } = held.surrender();
      const write = this.#openStream(writer);
      if (write) for (const chunk of chunks) await write.write([chunk]);
    }
    this.#releaseMemory();
  }

  #openStream(writer: BlockWriter): StoreWrite | undefined {
    const { onlyIfRoom, named } = this.#options;
    const write = onlyIfRoom ? undefined : this.#blocks.beginWrite(this.#cache, this.#partition, named);
    this.#stream = write && { write, writer };
    return write;
  }

  /** A level that always needs bytes refuses a record that has none. Any other failure costs only a recompute. */
  async #giveUp(error: unknown): Promise<void> {
    const wasActive = this.active;
    await this.abort();
    if (this.#cache.essential || (hasCode(error, 'NOT_STORABLE') && this.#cache.tiers[0].form === 'bytes')) throw error;
    if (wasActive) this.#blocks.warnNotStored(this.#cache, error);
  }

  #releaseMemory(): void {
    this.#blocks.stores.memory.release(this.#reserved);
    this.#reserved = 0;
  }
}
