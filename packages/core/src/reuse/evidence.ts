import type { PlanNode } from '../plan/node.js';
import type { DigestedFile } from '../sources/file-digests.js';
import type { Explained, Ingredient } from './scheme.js';

/** What went into the fingerprints of an RDD, so that a miss can be explained. It does not keep any RDD alive. */
export class Evidence {
  readonly ingredients = new Set<Ingredient>();
  /** The doubts that a `version` would settle. */
  readonly codeDoubts = new Set<string>();
  readonly inputDoubts = new Set<string>();
  readonly files = new Set<DigestedFile>();
  /** For each source that was given no number of partitions: how many it would have with a `defaultParallelism`. */
  readonly partitionCounters = new Set<(parallelism: number) => number>();
  readonly #added = new Set<Explained>();

  add(ingredient: Ingredient): void {
    this.ingredients.add(ingredient);
  }

  /** Unless `countsCode`, a version stands for the code. */
  addCode(digest: Explained, countsCode: boolean): void {
    if (this.#added.has(digest)) return;
    if (countsCode) this.#added.add(digest);
    for (const each of digest.ingredients) if (countsCode || each.part === 'values') this.add(each);
    for (const doubt of countsCode ? digest.doubts : []) this.codeDoubts.add(doubt);
  }

  addSource({ operator, definition }: PlanNode): void {
    if (operator.kind === 'files') for (const file of operator.input.digests.files) this.files.add(file);
    const counter = operator.kind === 'files' ? operator.input.partitionCounter : definition.partitionCounter;
    if (counter) this.partitionCounters.add(counter);
  }

  addAll(other: Evidence, countsCode: boolean): void {
    this.addCode({ ingredients: [...other.ingredients], doubts: [...other.codeDoubts] }, countsCode);
    for (const doubt of other.inputDoubts) this.inputDoubts.add(doubt);
    for (const file of other.files) this.files.add(file);
    for (const counter of other.partitionCounters) this.partitionCounters.add(counter);
  }
}
