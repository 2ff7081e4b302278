import type { RecordUse } from '../columns/reads.js';
import type { Layout } from '../operators/layout.js';
import type { Operator } from '../operators/table.js';
import type { Shuffle } from './shuffle.js';

export interface NodeDefinition {
  /** The method that made it. */
  operation: string;
  operator: Operator;
  parents?: PlanNode[];
  /** Keeps the parcels that the operator names from being freed. */
  resources?: object[];
  /** What the operator's function reads of its argument. */
  use?: RecordUse;
  /** The number of partitions that was asked for. */
  partitions?: number;
  /** For a source that was given none: how many it would have with a `defaultParallelism`. */
  partitionCounter?(parallelism: number): number;
  /** For a stored checkpoint: gives the rest of the definition, from its manifest. */
  load?(): Promise<Pick<NodeDefinition, 'operator' | 'partitions'>>;
}

/** One RDD's place in the lineage, and what jobs have learnt about it. What is stored of it is in `persistence`. */
export class PlanNode {
  readonly id: number;
  /** The user's file and line. */
  readonly site: string;
  name: string | undefined;
  /** Settled at the start of each job. */
  layout: Layout = { partitions: Number.NaN, hashed: false, wide: [] };
  /** For each parent that is shuffled. `Shuffles` makes and frees them. */
  readonly shuffles: (Shuffle | undefined)[] = [];
  /** If its records are numbered: each partition's first number. */
  offsets: number[] | undefined;
  /** If a loop ended with it: in which round. */
  round: number | undefined;
  /** The partitions whose accumulator updates have been counted. */
  readonly counted = new Set<number>();
  #definition: NodeDefinition;

  constructor(id: number, site: string, definition: NodeDefinition) {
    this.id = id;
    this.site = site;
    this.#definition = definition;
  }

  get definition(): Readonly<NodeDefinition> {
    return this.#definition;
  }

  get operator(): Operator {
    return this.#definition.operator;
  }

  get parents(): PlanNode[] {
    return this.#definition.parents ?? [];
  }

  get partitions(): number {
    return this.layout.partitions;
  }

  /** Its name, or else its operation and the user's file and line. */
  get title(): string {
    return this.name ?? `${this.#definition.operation} at ${this.site}`;
  }

  /** For messages. */
  get label(): string {
    return `RDD ${this.id} (${this.title})`;
  }

  /** Completes a definition that has a `load`. */
  async load(): Promise<void> {
    const loaded = await this.#definition.load?.();
    // Another job may have loaded it meanwhile, and a checkpoint may have cut the lineage since.
    if (loaded && this.#definition.load) this.#definition = { ...this.#definition, ...loaded, load: undefined };
  }

  /** Forgets how it was made. From now on it passes on the records of `stored`. */
  cutLineage(stored: PlanNode): void {
    const { partitions, hashed } = this.layout;
    stored.layout = { partitions, hashed, wide: [] };
    this.layout = { partitions, hashed, wide: [false] };
    this.#definition = { operation: this.#definition.operation, operator: { kind: 'identity' }, parents: [stored] };
  }
}
