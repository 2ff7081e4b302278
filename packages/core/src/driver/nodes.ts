import { inputOf } from '../operators/table.js';
import { type NodeDefinition, PlanNode } from '../plan/node.js';
import { WeakValueMap } from '../support/weak-value-map.js';

/** A context's RDDs, by id, for as long as the program can reach them. */
export class Nodes {
  readonly #nodes = new WeakValueMap<number, PlanNode>();
  /** For each method that opens an input: the last RDD that it made. */
  readonly #lastInputs = new Map<string, Pick<PlanNode, 'id' | 'title'>>();
  #created = 0;

  get all(): PlanNode[] {
    return this.#nodes.values();
  }

  /** RDDs are numbered in the order in which they are made. */
  get nextId(): number {
    return this.#created;
  }

  /** The methods that have opened an input since the RDD with this id, each with the title of such an RDD. */
  inputsSince(firstId: number): [operation: string, title: string][] {
    return [...this.#lastInputs].flatMap(([operation, { id, title }]) => (id >= firstId ? [[operation, title]] : []));
  }

  get(id: number): PlanNode | undefined {
    return this.#nodes.get(id);
  }

  add(site: string, definition: NodeDefinition): PlanNode {
    const node = new PlanNode(this.#created++, site, definition);
    this.#nodes.set(node.id, node);
    if (inputOf(node.operator) || definition.load)
      this.#lastInputs.set(definition.operation, { id: node.id, title: node.title });
    return node;
  }
}
