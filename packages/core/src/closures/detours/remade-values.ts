// An executor's side of `remake.ts`.
import type { Fields } from '../../codec/objects.js';
import { AfterglowError, type EngineWarning, messageOf } from '../../support/errors.js';
import { BoundedMap } from '../../support/remember.js';
import { importedValues } from '../imported-values.js';
import type { Outline } from '../outline.js';
import { type FunctionNode, onlyGivesSettings, type Parcel, type RemadeNode } from '../parcel.js';
import { lacksChange } from './detour.js';
import { firstDifference, outlineOfRemade } from './remade-outline.js';

type Revive = (parcel: Parcel) => Promise<{ value: unknown }>;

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

  /** Puts the value of each of the parcel's remade nodes at its place in `loaded`. Settings run first. */
  async load({ nodes }: Parcel, loaded: unknown[], revive: Revive): Promise<void> {
    const remade = nodes.filter((node) => node.kind === 'remade');
    // An inline executor shares the packages that the driver has given the settings to.
    const settings = remade.filter((node) => onlyGivesSettings(node) && !importedValues.has(node));
    const ofThisTask = new Map<string, Made>();
    for (const node of [...settings, ...remade.filter((each) => !onlyGivesSettings(each))]) {
      const known = this.#ofNodes.get(node);
      const made =
        node.isPerTask || node.parcel.countsAccumulators
          ? (ofThisTask.get(keyOf(node)) ?? (await make(node, revive, !known)))
          : (known ?? (await this.#shared(node, revive)));
      if (!known) this.#compare(node, made);
      this.#ofNodes.set(node, made);
      ofThisTask.set(keyOf(node), made);
      loaded[nodes.indexOf(node)] = made.values[node.name];
    }
  }

  #shared(node: RemadeNode, revive: Revive): Promise<Made> {
    const { place, text } = node.parcel.nodes[0] as FunctionNode;
    const [declaration, key] = [`${place.file} ${text}`, keyOf(node)];
    const latest = this.#latest.get(declaration);
    if (latest?.key === key) return latest.made;
    const made = make(node, revive, true);
    this.#latest.set(declaration, { key, made });
    made.catch(() => this.#latest.delete(declaration));
    return made;
  }

  /** This finds what the syntax did not show, such as a change by way of another variable. */
  #compare({ name, outline }: RemadeNode, { outlines }: Made): void {
    const own = outlines.get(name);
    const path = outline && own && firstDifference(outline, own);
    if (!path) return;
    const message = lacksChange(name, `"${[name, ...path].join('.')}" is different on the driver`);
    this.#warn?.({ code: 'STATE_DIFFERS', message, topic: `remade/${name}` });
  }
}

function keyOf({ parcel, instance }: RemadeNode): string {
  return `${parcel.digest} ${instance}`;
}

async function make({ name, parcel }: RemadeNode, revive: Revive, isCompared: boolean): Promise<Made> {
  const maker = (await revive(parcel)).value as () => Fields;
  try {
    const values = maker();
    const names = isCompared ? Object.keys(values) : [];
    return { values, outlines: new Map(names.map((each) => [each, outlineOfRemade(values[each])])) };
  } catch (cause) {
    throw new AfterglowError(
      'USER_CODE',
      `${name ? `"${name}" cannot be copied, so an executor ran its declaration` : 'An executor ran the statements that configure a module'} again, which failed: ${messageOf(cause)}`,
      { cause },
    );
  }
}
