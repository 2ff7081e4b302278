import type { Batch } from '../codec/block-codec.js';
import { hasCode, isMiswired } from '../support/errors.js';
import type { CacheSpec } from './block.js';
import type { Fill } from './tiers/tier.js';

/** Stores a cached block, and decides whether a failure to do so fails the task. */
export class BlockFill implements Fill {
  readonly #cache: CacheSpec;
  readonly #onNotStored: (error: unknown) => void;
  #inTiers: Fill | undefined;

  constructor(cache: CacheSpec, inTiers: Fill | undefined, onNotStored: (error: unknown) => void) {
    this.#cache = cache;
    this.#inTiers = inTiers;
    this.#onNotStored = onNotStored;
  }

  get active(): boolean {
    return this.#inTiers?.active ?? false;
  }

  async add(batch: Batch): Promise<void> {
    await this.#inTiers?.add(batch).catch((error) => this.#giveUp(error));
  }

  async finish(): Promise<void> {
    await this.#inTiers?.finish().catch((error) => this.#giveUp(error));
    await this.abort();
  }

  async abort(): Promise<void> {
    const inTiers = this.#inTiers;
    this.#inTiers = undefined;
    await inTiers?.abort();
  }

  /** A level that always needs bytes refuses a record that cannot be encoded. A store that fails costs only a recompute. */
  async #giveUp(error: unknown): Promise<void> {
    const wasWanted = this.#inTiers !== undefined;
    await this.abort();
    const { essential, tiers } = this.#cache;
    if (essential || isMiswired(error) || (hasCode(error, 'NOT_STORABLE') && tiers[0].form === 'bytes')) throw error;
    if (wasWanted) this.#onNotStored(error);
  }
}
