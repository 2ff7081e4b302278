import type { Parcel } from '../closures/parcel.js';
import type { Operator } from '../protocol/operators.js';
import { StorageLevel } from '../storage/storage-level.js';
import type { Cache, FileInput, PendingCheckpoint, Shuffle } from './stored.js';

/** Something that executors fetch by id. It is freed everywhere once nothing on the driver refers to it. */
export interface Resource {
  id: string;
  payload: Parcel | Uint8Array | undefined;
  /** The broadcasts and the like that the parcel uses. */
  handles: object[];
  /** For a slice of `parallelize` that was encoded again: the digest of its first encoding, which fingerprints use. */
  inputDigest?: string;
}

export interface Layout {
  /** `NaN` until the input files have been listed. */
  partitions: number;
  /** Whether the records are pairs, each in the partition that its key hashes to. */
  hashed: boolean;
  /** For each parent, whether it has to be shuffled. */
  wide: boolean[];
}

export interface NodeDefinition {
  /** The method that made it. */
  operation: string;
  operator: Operator;
  parents?: PlanNode[];
  resources?: Resource[];
  /** The number of partitions that was asked for. */
  partitions?: number;
  /** For a source: whether it is partitioned by hash. */
  hashed?: boolean;
  input?: FileInput;
  /** For a stored checkpoint: gives the rest of the definition, from its manifest. */
  load?(): Promise<Partial<NodeDefinition>>;
}

/** One RDD's place in the lineage, and what has been stored or learnt about it. */
export class PlanNode {
  readonly id: number;
  /** The user's file and line. */
  readonly site: string;
  /** Replaced when a checkpoint cuts the lineage. */
  definition: NodeDefinition;
  name: string | undefined;
  layout: Layout = { partitions: Number.NaN, hashed: false, wide: [] };

  level = StorageLevel.NONE;
  cache: Cache | undefined;
  /** A cache whose blocks are moving into `cache`. */
  formerCache: Cache | undefined;
  /** For each parent that is shuffled. */
  shuffles: (Shuffle | undefined)[] = [];
  checkpoint: PendingCheckpoint | undefined;
  /** Set once the lineage is cut. A local checkpoint has no location. */
  checkpointed: { location?: string; name?: string; fingerprints?: string[] } | undefined;
  /** For an RDD whose lineage is cut: the listings that it was made from. */
  listings: { input: WeakRef<FileInput>; files: FileInput['files'] }[] = [];
  /** For `zipWithIndex`: each partition's first index. */
  offsets: number[] | undefined;

  /** The partitions whose accumulator updates have been counted. */
  readonly counted = new Set<number>();
  /** The last job that computed all of it. */
  computedBy: number | undefined;

  constructor(id: number, site: string, definition: NodeDefinition) {
    this.id = id;
    this.site = site;
    this.definition = definition;
  }

  get operator(): Operator {
    return this.definition.operator;
  }

  get parents(): PlanNode[] {
    return this.definition.parents ?? [];
  }

  get partitions(): number {
    return this.layout.partitions;
  }

  /** Its name, or else its operation and the user's file and line. */
  get title(): string {
    return this.name ?? `${this.definition.operation} at ${this.site}`;
  }

  /** For messages. */
  get label(): string {
    return `RDD ${this.id} (${this.title})`;
  }
}
