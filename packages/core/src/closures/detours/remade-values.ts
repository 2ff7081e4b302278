// An executor's side of `remake.ts`.
import type { Fields } from '../../codec/objects.js';
import { AfterglowError, type EngineWarning, messageOf } from '../../support/errors.js';
import { BoundedMap } from '../../support/remember.js';
import { differences, type Outline } from '../outline.js';
import type { FunctionNode, RemadeNode } from '../parcel.js';
import { lacksChange } from './detour.js';
import { outlineOfData } from './remade-node.js';

type Revive = () => Promise<{ value: unknown }>;

/** What one declaration gave, by name: the values, and their outlines before any task used them. */
interface Made {
  values: Fields;
  outlines: Map<string, Outline>;
}

/** Makes each constant once, for all the functions that use it. */
export class RemadeValues {
  readonly #warn: ((warning: EngineWarning) => void) | undefined;
  readonly #ofNodes = new WeakMap<RemadeNode, Made>();
  /** By declaration. One that runs for each request, or with new input in each round, must not pile up. */
  readonly #latest = new BoundedMap<string, { key: string; made: Promise<Made> }>(1000);

  constructor(warn?: (warning: EngineWarning) => void) {
    this.#warn = warn;
  }

  async load(node: RemadeNode, revive: Revive): Promise<{ value: unknown }> {
    const known = this.#ofNodes.get(node);
    // Each task has accumulators of its own.
    const made = node.parcel.countsAccumulators
      ? await make(node, revive)
      : (known ?? (await this.#shared(node, revive)));
    if (!known) this.#compare(node, made);
    this.#ofNodes.set(node, made);
    return { value: made.values[node.name] };
  }

  #shared(node: RemadeNode, revive: Revive): Promise<Made> {
    const { place, text } = node.parcel.nodes[0] as FunctionNode;
    const [declaration, key] = [`${place.file} ${text}`, `${node.parcel.digest} ${node.instance}`];
    const latest = this.#latest.get(declaration);
    if (latest?.key === key) return latest.made;
    const made = make(node, revive);
    this.#latest.set(declaration, { key, made });
    made.catch(() => this.#latest.delete(declaration));
    return made;
  }

  /** This finds what the syntax did not show, such as a change by way of another variable. */
  #compare({ name, outline }: RemadeNode, { outlines }: Made): void {
    const own = outlines.get(name);
    const [path] = outline && own ? differences(outline, own) : [];
    if (!path) return;
    const message = lacksChange(name, `"${[name, ...path].join('.')}" is different on the driver`);
    this.#warn?.({ code: 'STATE_DIFFERS', message, topic: `remade/${name}` });
  }
}

async function make({ name }: RemadeNode, revive: Revive): Promise<Made> {
  const maker = (await revive()).value as () => Fields;
  try {
    const values = maker();
    return { values, outlines: new Map(Object.keys(values).map((each) => [each, outlineOfData(values[each])])) };
  } catch (cause) {
    throw new AfterglowError(
      'USER_CODE',
      `"${name}" cannot be copied, so an executor ran its declaration again, which failed: ${messageOf(cause)}`,
      { cause },
    );
  }
}
