import type { BlockCodec } from '../codec/block-codec.js';
import type { Catalog } from '../driver/catalog.js';
import { ignore } from '../support/async.js';

/** What one job's tasks have added to accumulators. */
export class AccumulatorUpdates {
  readonly #codec: BlockCodec;
  readonly #catalog: Pick<Catalog, 'handle'>;
  readonly #updates: { rddId: number; partition: number; block: Uint8Array }[] = [];
  #applied: Promise<void> | undefined;

  constructor(codec: BlockCodec, catalog: Pick<Catalog, 'handle'>) {
    this.#codec = codec;
    this.#catalog = catalog;
  }

  /** Without `rddId`, they come from the function of an action or of a shuffle. */
  add(rddId: number | undefined, partition: number, block: Uint8Array): void {
    this.#updates.push({ rddId: rddId ?? Number.MAX_SAFE_INTEGER, partition, block });
    // A task of a failed job may still complete a partition, which then never counts again.
    if (this.#applied) this.apply().catch(ignore);
  }

  /** In order of RDD and partition, so that a sum does not depend on which task finished first. */
  apply(): Promise<void> {
    const updates = this.#updates.splice(0).sort((a, b) => a.rddId - b.rddId || a.partition - b.partition);
    this.#applied = (async () => {
      for (const { block } of updates) {
        for (const [id, update] of await this.#codec.decodeOne<Map<string, unknown>>(block)) {
          (this.#catalog.handle(id) as { add(update: unknown): void } | undefined)?.add(update);
        }
      }
    })();
    return this.#applied;
  }
}
