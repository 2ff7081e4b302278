import type { Executor, Executors } from '../driver/executors.js';
import { descriptorOf } from '../operators/table.js';
import type { StoredRdds } from '../persistence/states.js';
import type { PlanNode } from '../plan/node.js';
import type { Stage } from '../protocol/stage.js';
import { remember } from '../support/remember.js';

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
    for (let partition = this.#unplaced.at(-1) ?? end; partition < end; partition = this.#unplaced.at(-1) ?? end) {
      this.#unplaced.pop();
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
export function blockHolders(
  { steps, lastStep }: Stage,
  nodes: PlanNode[],
  stored: StoredRdds,
): (partition: number) => string[] {
  const cached = new Map(nodes.filter((node) => stored.cacheOf(node)).map((node) => [node.id, node]));
  if (cached.size === 0) return () => [];
  const stepsById = new Map(steps.map((step) => [step.id, step]));
  return (lastPartition) => {
    const stack: [stepId: number, partition: number][] = [[lastStep, lastPartition]];
    const seen = new Set<string>();
    for (let next = stack.pop(); next; next = stack.pop()) {
      const [id, partition] = next;
      const [step, node] = [stepsById.get(id), cached.get(id)];
      const holders = node && stored.holdersOf(node, partition);
      if (holders?.length) return holders;
      if (holders || !step || seen.has(`${id}/${partition}`)) continue;
      if (step.inputs.length > 1) seen.add(`${id}/${partition}`);
      for (const [index, from] of descriptorOf(step.operator).inputs(partition, step).reverse()) {
        const input = step.inputs[index];
        if ('step' in input) stack.push([input.step, from]);
      }
    }
    return [];
  };
}
