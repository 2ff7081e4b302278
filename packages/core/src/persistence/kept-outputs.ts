// An incremental checkpoint keeps what each input partition gave to a shuffle, so that a later run need not read it again.
//
// Where the shuffle combines values, it also keeps the outputs of the first partitions merged into one. Reducers merge in
// the order of partitions, so that gives the same bits, and a run's cost does not grow with the history before it.
import type { KeptOutput, Receipt } from '../contracts/checkpointer.js';
import type { PlanNode } from '../plan/node.js';
import type { MergedOutput } from '../plan/shuffle.js';
import type { Keeping } from '../protocol/sinks.js';
import { fingerprintText } from '../reuse/fingerprint.js';
import { mapLimited } from '../support/async.js';
import type { Cost } from '../support/cost.js';
import { digestOf } from '../support/digest.js';
import type { Costs } from './costs.js';
import type { EarlierRuns } from './earlier-runs.js';
import type { MapSideFingerprints } from './search.js';

const FINDS_AT_ONCE = 16;
/** One task does the merging, so it is worth it only for so many outputs, and takes on only so many bytes in one run. */
const [LEAST_TO_MERGE, MOST_BYTES_TO_MERGE] = [8, 256 * 1024 * 1024];

type Place = Pick<Keeping, 'checkpointer' | 'name' | 'mayHoldFallback'>;

/** The map outputs of one shuffle, by map partition. */
export class KeptOutputs {
  readonly node: PlanNode;
  readonly parent: number;
  readonly #place: Place;
  readonly #fingerprints: (string | undefined)[];
  readonly #canMerge: boolean;
  readonly #costs: Costs;
  #receipts: (Receipt | undefined)[] = [];
  /** The partitions that an earlier run stored. */
  readonly #reused = new Set<number>();
  #merged: { count: number; output: KeptOutput } | undefined;

  constructor({ node, parent, partitions, canMerge }: MapSideFingerprints, place: Place, costs: Costs) {
    this.node = node;
    this.parent = parent;
    this.#place = place;
    this.#fingerprints = partitions.map((each) => each && fingerprintText(each, 'mapOutput'));
    this.#canMerge = canMerge;
    this.#costs = costs;
  }

  get name(): string {
    return this.#place.name;
  }

  /** For the manifest. */
  get outputs(): KeptOutput[] {
    const single = this.#fingerprints.flatMap((fingerprint, partition) => {
      const receipt = this.#receipts[partition];
      return fingerprint && receipt ? { ...receipt, fingerprint } : [];
    });
    return this.#merged ? [...single, this.#merged.output] : single;
  }

  get counts(): { reused: number; all: number } {
    return { reused: this.#reused.size, all: this.#fingerprints.filter(Boolean).length };
  }

  get reusedFingerprints(): string[] {
    return [...this.#reused].flatMap((partition) => this.#fingerprints[partition] ?? []);
  }

  /** What the map tasks are told. */
  get keeping(): Keeping {
    return this.#keeping(this.#fingerprints.map((fingerprint, partition) => this.#receipts[partition] ?? fingerprint));
  }

  get merged(): MergedOutput | undefined {
    return this.#merged && { count: this.#merged.count, keeping: this.#keeping([this.#merged.output]) };
  }

  has(partition: number): boolean {
    return this.#receipts[partition] !== undefined;
  }

  /**
   * `latest` has what the last commit kept, by fingerprint. Merged output is taken only from there, so that a run that
   * resumes a killed one gives its reducers the same bytes.
   */
  async lookUp(runs: EarlierRuns<Receipt>, latest: Map<string | undefined, KeptOutput>): Promise<void> {
    this.#receipts = await mapLimited(this.#fingerprints, FINDS_AT_ONCE, async (fingerprint) =>
      fingerprint && runs.fingerprints.has(fingerprint)
        ? (latest.get(fingerprint) ?? runs.find(fingerprint))
        : undefined,
    );
    for (const [partition, receipt] of this.#receipts.entries()) if (receipt) this.#reused.add(partition);
    for (const [last, fingerprint] of this.#mergedFingerprints().entries()) {
      const output = latest.get(fingerprint);
      if (output) this.#merged = { count: last + 1, output };
    }
  }

  written(partition: number, receipt: Receipt, cost: Cost): void {
    const fingerprint = this.#fingerprints[partition];
    this.#receipts[partition] = receipt;
    if (fingerprint) this.#costs.set(fingerprint, cost);
  }

  /** Returns whether it had that output. */
  lost(key: string): boolean {
    const partition = this.#receipts.findIndex((receipt) => receipt?.key === key);
    const isMerged = this.#merged?.output.key === key;
    if (isMerged) this.#merged = undefined;
    if (partition >= 0) this.#receipts[partition] = undefined;
    this.#reused.delete(partition);
    return isMerged || partition >= 0;
  }

  /** What is worth merging for the next run, if anything. `done` takes the result. */
  toMerge(): { keeping: Keeping; done(receipt: Receipt): void } | undefined {
    const fingerprints = this.#mergedFingerprints();
    const from = this.#merged?.count ?? 0;
    // New input may change again, as the end of a growing log does. A first run has nothing else to go by.
    const isSettled = (partition: number): boolean => this.#reused.size === 0 || this.#reused.has(partition);
    let count = from;
    for (let bytes = 0; count < fingerprints.length && isSettled(count) && bytes < MOST_BYTES_TO_MERGE; count++)
      bytes += this.#receipts[count]?.size ?? 0;
    if (count - from < LEAST_TO_MERGE) return undefined;
    return {
      keeping: this.#keeping([...(this.#merged ? [this.#merged.output] : []), ...this.#receipts.slice(from, count)]),
      done: (receipt) => {
        this.#merged = { count, output: { ...receipt, fingerprint: fingerprints[count - 1] } };
      },
    };
  }

  /** For the first partition, for the first two and so on, as far as all are stored. */
  #mergedFingerprints(): string[] {
    const fingerprints: string[] = [];
    for (const [partition, receipt] of this.#canMerge ? this.#receipts.entries() : []) {
      if (!receipt) break;
      fingerprints.push(digestOf(fingerprints.at(-1) ?? '', this.#fingerprints[partition] ?? '', receipt.key));
    }
    return fingerprints;
  }

  #keeping(partitions: Keeping['partitions']): Keeping {
    return { ...this.#place, rddId: this.node.id, parent: this.parent, partitions };
  }
}
