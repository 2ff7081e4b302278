import type { Import, PartitionSlot, Receipt } from '../contracts/checkpointer.js';
import { indices } from '../support/shares.js';
import type { CheckpointLocation } from './checkpoint-locations.js';
import type { KeptOutputs } from './kept-outputs.js';
import type { Naming } from './naming.js';

type Partition =
  /** An earlier run wrote it, and this one has yet to read it. */
  | { state: 'found'; receipt: Receipt }
  /** This run has written or read all of it. `imports` is what the classes of its records import. */
  | { state: 'verified'; receipt: Receipt; imports: Import[] };

/** The partitions of a checkpoint that has yet to be committed. */
export class PendingCheckpoint {
  readonly location: CheckpointLocation;
  /** The user's name for it, or one that was made up. */
  readonly name: string;
  readonly naming: Naming | undefined;
  /** For each shuffle before it, once it has been looked up. Empty unless it is incremental. */
  keptOutputs: KeptOutputs[] | undefined;
  /** A partition that is not here is missing. */
  readonly #partitions = new Map<number, Partition>();
  #committing: Promise<void> | undefined;

  constructor(location: CheckpointLocation, name: string, naming: Naming | undefined) {
    this.location = location;
    this.name = name;
    this.naming = naming;
  }

  get hasVerifiedAny(): boolean {
    return [...this.#partitions.values()].some(({ state }) => state === 'verified');
  }

  get receipts(): Receipt[] {
    return [...this.#partitions.values()].map(({ receipt }) => receipt);
  }

  receiptOf(partition: number): Receipt | undefined {
    return this.#partitions.get(partition)?.receipt;
  }

  slotOf(partition: number): PartitionSlot {
    return { name: this.name, partition, fingerprint: this.naming?.settled?.texts[partition] };
  }

  missing(partitions: number): number[] {
    return indices(partitions).filter((index) => !this.#partitions.has(index));
  }

  unverified(partitions: number): number[] {
    return indices(partitions).filter((index) => this.#partitions.get(index)?.state !== 'verified');
  }

  /** In a fixed order. `undefined` unless every partition has been verified. */
  imports(partitions: number): Import[] | undefined {
    if (this.unverified(partitions).length > 0) return undefined;
    const all = [...this.#partitions.values()].flatMap((each) => (each.state === 'verified' ? each.imports : []));
    const byText = new Map(all.map((each) => [JSON.stringify(each), each]));
    return [...byText].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, each]) => each);
  }

  found(partition: number, receipt: Receipt): void {
    this.#partitions.set(partition, { state: 'found', receipt });
  }

  verified(partition: number, receipt: Receipt, imports: Import[]): void {
    this.#partitions.set(partition, { state: 'verified', receipt, imports });
  }

  lost(partition: number): void {
    this.#partitions.delete(partition);
  }

  /** Jobs that finish together share one commit. After a failure, the next tries again. */
  commitOnce(commit: () => Promise<void>): Promise<void> {
    this.#committing ??= commit().finally(() => {
      this.#committing = undefined;
    });
    return this.#committing;
  }

  /** The same checkpoint with no partitions, for records that have changed. */
  renewed(): PendingCheckpoint {
    return new PendingCheckpoint(this.location, this.name, this.naming?.renewed());
  }
}
