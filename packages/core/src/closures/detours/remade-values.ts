// An executor's side of `remake.ts`.
import type { Fields } from '../../codec/objects.js';
import { AfterglowError, messageOf } from '../../support/errors.js';
import { BoundedMap, remember } from '../../support/remember.js';
import type { FunctionNode, RemadeNode } from '../parcel.js';

type Revive = () => Promise<{ value: unknown }>;

/** Makes each constant once, for all the functions that use it. */
export class RemadeValues {
  readonly #ofNodes = new WeakMap<RemadeNode, Promise<Fields>>();
  /** By declaration. One that runs for each request, or with new input in each round, must not pile up. */
  readonly #latest = new BoundedMap<string, { key: string; made: Promise<Fields> }>(1000);

  async load(node: RemadeNode, revive: Revive): Promise<{ value: unknown }> {
    // Each task has accumulators of its own.
    const made = node.parcel.countsAccumulators
      ? make(node, revive)
      : remember(this.#ofNodes, node, () => this.#shared(node, revive));
    return { value: (await made)[node.name] };
  }

  #shared(node: RemadeNode, revive: Revive): Promise<Fields> {
    const { place, text } = node.parcel.nodes[0] as FunctionNode;
    const [declaration, key] = [`${place.file} ${text}`, `${node.parcel.digest} ${node.instance}`];
    const latest = this.#latest.get(declaration);
    if (latest?.key === key) return latest.made;
    const made = make(node, revive);
    this.#latest.set(declaration, { key, made });
    made.catch(() => {
      this.#latest.delete(declaration);
      this.#ofNodes.delete(node);
    });
    return made;
  }
}

async function make({ name }: RemadeNode, revive: Revive): Promise<Fields> {
  const maker = (await revive()).value as () => Fields;
  try {
    return maker();
  } catch (cause) {
    throw new AfterglowError(
      'USER_CODE',
      `"${name}" cannot be copied, so an executor ran its declaration again, which failed: ${messageOf(cause)}`,
      { cause },
    );
  }
}
