import type { Executor, Executors } from '../driver/executors.js';
import type { PlanNode } from '../plan/node.js';
import { inputPartitions } from '../protocol/operators.js';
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

  takeFor(executor: Executor, most: number): number[] {
    for (const [other, partitions] of this.#placed) {
      if (other.state === 'ready') continue;
      for (const partition of partitions.reverse()) this.#unplaced.push(partition);
      this.#placed.delete(other);
    }
    const taken: number[] = [];
    while (taken.length < most) {
      const partition = this.#nextFor(executor);
      if (partition === undefined) break;
      taken.push(partition);
    }
    return taken;
  }

  /** Blocks are looked up only now, since another job may have stored them in the meantime. */
  #nextFor(executor: Executor): number | undefined {
    const own = this.#placed.get(executor)?.shift();
    if (own !== undefined) return own;
    for (let partition = this.#unplaced.pop(); partition !== undefined; partition = this.#unplaced.pop()) {
      const holders = this.#holdersOf(partition).flatMap((id) => this.#executors.get(id) ?? []);
      const ready = holders.filter(({ state }) => state === 'ready');
      if (ready.length === 0 || ready.includes(executor)) return partition;
      const queues = ready.map((holder) => remember(this.#placed, holder, (): number[] => []));
      queues.reduce((shortest, queue) => (queue.length < shortest.length ? queue : shortest)).push(partition);
    }
    return undefined;
  }
}

/** The executors that hold the nearest cached block that a partition is made from. */
export function holdersOf(root: PlanNode, rootPartition: number): string[] {
  const stack: [PlanNode, number][] = [[root, rootPartition]];
  const seen = new Set<string>();
  for (let next = stack.pop(); next; next = stack.pop()) {
    const [node, partition] = next;
    const copies = node.cache?.copies.get(partition) ?? node.formerCache?.copies.get(partition);
    if (copies) return [...copies.keys()];
    const isBranch = node.parents.length > 1;
    if (node.cache?.shared.has(partition) || (isBranch && seen.has(`${node.id}/${partition}`))) continue;
    if (isBranch) seen.add(`${node.id}/${partition}`);
    const sizes = node.parents.map((parent) => parent.partitions);
    for (const [input, from] of inputPartitions(node.operator.kind, partition, node.partitions, sizes).reverse()) {
      if (!node.layout.wide[input]) stack.push([node.parents[input], from]);
    }
  }
  return [];
}
