// The shuffles behind a name: what they took, and whether a run that reuses the name has really been spared them.
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { type Cost, sumOfCosts } from '../support/cost.js';
import type { States } from './states.js';

export class ShuffleSavings {
  readonly #states: Pick<States, 'isStored'>;
  /** For an RDD that reads a shuffle: the named RDD that counts it as saved. */
  readonly #claimants = new WeakMap<PlanNode, PlanNode>();

  constructor(states: Pick<States, 'isStored'>) {
    this.#states = states;
  }

  costBehind(named: PlanNode): Cost {
    const shuffles = this.#readersBehind(named).flatMap((reader) => reader.shuffles);
    return sumOfCosts(shuffles.flatMap((shuffle) => shuffle?.costs ?? []));
  }

  /** The result says whether they count for `named`: only for the first name to ask, and only until something runs one. */
  claim(named: PlanNode): () => boolean {
    const readers = this.#readersBehind(named);
    if (readers.some((reader) => (this.#claimants.get(reader) ?? named) !== named)) return () => false;
    for (const reader of readers) this.#claimants.set(reader, named);
    // Not the RDDs themselves, which a checkpoint lets go of.
    const shuffles = readers.map((reader) => reader.shuffles);
    return () => !shuffles.flat().some((shuffle) => shuffle?.digests.length);
  }

  /** The named RDDs whose savings a job on `lineage` may undo. */
  claimantsOf(lineage: PlanNode[]): PlanNode[] {
    return lineage.flatMap((node) => this.#claimants.get(node) ?? []);
  }

  /** What is behind another stored RDD counts for that one. */
  #readersBehind(named: PlanNode): PlanNode[] {
    const upstream = lineageOf([named], ({ parents }) => parents.filter((parent) => !this.#states.isStored(parent)));
    return upstream.filter(({ layout }) => layout.wide.includes(true));
  }
}
