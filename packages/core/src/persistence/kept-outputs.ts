// An incremental checkpoint keeps what each input partition gave to a shuffle, so that a later run need not read it again.
import type { Receipt } from '../contracts/checkpointer.js';
import type { PlanNode } from '../plan/node.js';
import type { Keeping } from '../protocol/sinks.js';
import { fingerprintText } from '../reuse/fingerprint.js';
import { mapLimited } from '../support/async.js';
import type { EarlierRuns } from './earlier-runs.js';
import type { MapSideFingerprints } from './search.js';

const FINDS_AT_ONCE = 16;

type Place = Pick<Keeping, 'checkpointer' | 'name' | 'mayHoldFallback'>;

/** The map outputs of one shuffle, by map partition. */
export class KeptOutputs {
  readonly node: PlanNode;
  readonly parent: number;
  readonly #place: Place;
  readonly #fingerprints: (string | undefined)[];
  #receipts: (Receipt | undefined)[] = [];
  /** The partitions that an earlier run stored. */
  readonly #reused = new Set<number>();

  constructor({ node, parent, partitions }: MapSideFingerprints, place: Place) {
    this.node = node;
    this.parent = parent;
    this.#place = place;
    this.#fingerprints = partitions.map((each) => each && fingerprintText(each, 'mapOutput'));
  }

  get name(): string {
    return this.#place.name;
  }

  get receipts(): Receipt[] {
    return this.#receipts.filter((receipt) => receipt !== undefined);
  }

  get counts(): { reused: number; all: number } {
    return { reused: this.#reused.size, all: this.#fingerprints.filter(Boolean).length };
  }

  /** What the map tasks are told. */
  get keeping(): Keeping {
    const partitions = this.#fingerprints.map((fingerprint, index) => this.#receipts[index] ?? fingerprint);
    return { ...this.#place, rddId: this.node.id, parent: this.parent, partitions };
  }

  has(partition: number): boolean {
    return this.#receipts[partition] !== undefined;
  }

  async lookUp(runs: EarlierRuns<Receipt>): Promise<void> {
    this.#receipts = await mapLimited(this.#fingerprints, FINDS_AT_ONCE, async (fingerprint) =>
      fingerprint && runs.fingerprints.has(fingerprint) ? runs.find(fingerprint) : undefined,
    );
    for (const [partition, receipt] of this.#receipts.entries()) if (receipt) this.#reused.add(partition);
  }

  written(partition: number, receipt: Receipt): void {
    this.#receipts[partition] = receipt;
  }

  lost(partition: number): void {
    this.#receipts[partition] = undefined;
    this.#reused.delete(partition);
  }
}
