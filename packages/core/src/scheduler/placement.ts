import type { Caches } from '../driver/caches.js';
import type { Executor, Executors } from '../driver/executors.js';
import { inputPartitions } from '../protocol/operators.js';
import type { Step } from '../protocol/stage.js';
import { remember } from '../support/memo.js';

/** The partitions that a stage has yet to start, each waiting for an executor that holds its block if one does. */
export class Placement {
  readonly #executors: Executors;
  readonly #holdersOf: (partition: number) => string[];
  /** In reverse, so that the next is popped. */
  readonly #unplaced: number[];
  readonly #placed = new Map<Executor, number[]>();

  constructor(executors: Executors, partitions: number[], holdersOf: (partition: number) => string[]) {
    this.#executors = executors;
    this.#holdersOf = holdersOf;
    this.#unplaced = partitions.toReversed();
  }

  get size(): number {
    return [...this.#placed.values()].reduce((sum, { length }) => sum + length, this.#unplaced.length);
  }

  addFirst(partition: number): void {
    this.#unplaced.push(partition);
  }

  /** Only partitions below `end` are taken. */
  takeFor(executor: Executor, most: number, end = Number.POSITIVE_INFINITY): number[] {
    for (const [other, partitions] of this.#placed) {
      if (other.state === 'ready') continue;
      for (const partition of partitions.reverse()) this.#unplaced.push(partition);
      this.#placed.delete(other);
    }
    const taken: number[] = [];
    while (taken.length < most) {
      const partition = this.#nextFor(executor, end);
      if (partition === undefined) break;
      taken.push(partition);
    }
    return taken;
  }

  /** Blocks are looked up only now, since another job may have stored them in the meantime. */
  #nextFor(executor: Executor, end: number): number | undefined {
    const own = this.#placed.get(executor)?.shift();
    if (own !== undefined) return own;
    while ((this.#unplaced.at(-1) ?? end) < end) {
      const partition = this.#unplaced.pop() as number;
      const holders = this.#holdersOf(partition).flatMap((id) => this.#executors.get(id) ?? []);
      const ready = holders.filter(({ state }) => state === 'ready');
      if (ready.length === 0 || ready.includes(executor)) return partition;
      const queues = ready.map((holder) => remember(this.#placed, holder, (): number[] => []));
      queues.reduce((shortest, queue) => (queue.length < shortest.length ? queue : shortest)).push(partition);
    }
    return undefined;
  }
}

/** Gives, for a partition of the last step, the executors that hold the nearest cached block that it is made from. */
export function blockHolders(steps: Step[], caches: Caches): (partition: number) => string[] {
  if (!steps.some(({ cache }) => cache)) return () => [];
  const stepsById = new Map(steps.map((step) => [step.id, step]));
  return (lastPartition) => {
    const stack: [Step, number][] = [[steps.at(-1) as Step, lastPartition]];
    const seen = new Set<string>();
    for (let next = stack.pop(); next; next = stack.pop()) {
      const [step, partition] = next;
      const [cache, formerCache] = [step.cache, step.formerCache].map((spec) => spec && caches.get(spec.id));
      const copies = cache?.copies.get(partition) ?? formerCache?.copies.get(partition);
      if (copies) return [...copies.keys()];
      const isBranch = step.inputs.length > 1;
      if (cache?.shared.has(partition) || (isBranch && seen.has(`${step.id}/${partition}`))) continue;
      if (isBranch) seen.add(`${step.id}/${partition}`);
      const parts = inputPartitions(step.operator.kind, partition, step.partitions, step.inputEnds);
      for (const [index, from] of parts.reverse()) {
        const input = step.inputs[index];
        if ('step' in input) stack.push([stepsById.get(input.step) as Step, from]);
      }
    }
    return [];
  };
}
