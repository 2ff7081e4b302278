import { type NodeDefinition, PlanNode } from '../plan/node.js';
import { WeakValueMap } from '../support/weak-value-map.js';

/** A context's RDDs, by id, for as long as the program can reach them. */
export class Nodes {
  readonly #nodes = new WeakValueMap<number, PlanNode>();
  #created = 0;

  get all(): PlanNode[] {
    return this.#nodes.values();
  }

  /** RDDs are numbered in the order in which they are made. */
  get nextId(): number {
    return this.#created;
  }

  get(id: number): PlanNode | undefined {
    return this.#nodes.get(id);
  }

  add(site: string, definition: NodeDefinition): PlanNode {
    const node = new PlanNode(this.#created++, site, definition);
    this.#nodes.set(node.id, node);
    return node;
  }
}
