// What the option `setup` changes, seen from an executor before and after it runs.
import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { analyseFunction } from '../closures/analyse-function.js';
import { differences, type Outline, outlineOf, partIn } from '../closures/outline.js';
import type { FunctionNode, Parcel } from '../closures/parcel.js';
import { parcelsIn } from '../closures/parcel-paths.js';
import { RouteReader } from '../closures/routes.js';
import { sourceOf } from '../closures/syntax.js';
import type { StateProbe } from '../protocol/state.js';
import { functionSyntax } from '../reuse/code/function-syntax.js';
import { locate } from '../reuse/code/locate.js';
import { authorOf } from '../reuse/code/origins.js';
import { readProjectFile } from '../reuse/code/project-file.js';
import { lazy } from '../support/remember.js';
import { isForeign } from './authors.js';
import type { Excuses } from './excuses.js';
import type { Imports } from './imports.js';
import type { Place } from './place.js';
import { StateWalk } from './state-walk.js';

const MAX_CHANGES = 20;

export class SetupWatch {
  readonly #setup: unknown;
  readonly #functions: FunctionNode[];
  /** The variables that it has copies of, each with the text of the function that uses it. */
  readonly #copiedVariables = new Set<string>();
  readonly #places: Place[];
  /** What it has changed in its own copies, with what it left there. */
  #ownChanges: [Place, Outline][] = [];
  #hasSeen = false;
  readonly #unseenCode = lazy(() => this.#functions.flatMap(codeThatLoads).join().toLowerCase());

  constructor(setup: unknown, parcel: Parcel, imports: Imports) {
    const walk = new StateWalk(imports);
    walk.addSetup(setup);
    walk.finish();
    const settings = [...walk.packageFiles.keys()].map((file) => imports.settingsIn(file));
    this.#setup = setup;
    this.#functions = [...parcelsIn(parcel)].flatMap(({ nodes }) => nodes.filter((node) => node.kind === 'function'));
    for (const { nodes } of parcelsIn(parcel))
      for (const { text, variables } of nodes.filter((node) => node.kind === 'function'))
        for (const [name, slot] of variables)
          if (!('node' in slot && nodes[slot.node].kind === 'import')) this.#copiedVariables.add(`${name}\n${text}`);
    this.#places = [...walk.replaced, ...walk.altered, ...walk.read.values(), ...settings];
  }

  /** `undefined` once an executor has answered. */
  get probe(): StateProbe | undefined {
    return this.#hasSeen ? undefined : { imports: [], routes: this.#places.map(({ route }) => route) };
  }

  seen(before: Outline[], after: Outline[], excuses: Excuses): void {
    if (this.#hasSeen) return;
    this.#hasSeen = true;
    for (const [index, place] of this.#places.entries()) {
      excuses.seen(place, before[index]);
      if (!this.#isCopy(place)) continue;
      for (const path of differences(before[index], after[index])) {
        const left = path.reduce((part: Outline | undefined, key) => part && partIn(part, key), after[index]);
        const changed = place.at(path);
        if (this.#ownChanges.length === MAX_CHANGES) break;
        if (left && !changed.chain.some(({ value }) => isForeign(value))) this.#ownChanges.push([changed, left]);
      }
    }
  }

  /** The changes to its own copies that the driver still lacks, and so do the copies that other functions get. Once. */
  takeLostChanges(): Place[] {
    const reader = new RouteReader();
    return this.#ownChanges.splice(0).flatMap(([place, left]) => {
      const now = place.route.steps.reduce((value, step) => reader.step(value, step), this.#setup);
      return differences(outlineOf(now, isForeign), left).next().done ? [] : place;
    });
  }

  /** Whether it may have changed this by way of a module that it loads as it runs. */
  mayHaveChanged({ key }: Place): boolean {
    const code = this.#unseenCode();
    return code !== '' && key.split(/\W+/).some((word) => word.length > 2 && code.includes(word.toLowerCase()));
  }

  /** Whether it lies in a variable that travelled as a copy, and not as an import. */
  #isCopy(place: Place): boolean {
    if (place.route.root !== 'setup' || !place.outer) return false;
    const { outer, key } = place;
    if (place.route.steps.at(-1)?.[0] !== 'variable') return this.#isCopy(outer);
    const { text } = analyseFunction(sourceOf(outer.value));
    return this.#copiedVariables.has(`${key}\n${text}`);
  }
}

/** What a function loads as it runs cannot be looked at before. This is its text if it does, and that of files that change others. */
function codeThatLoads({ text, place }: FunctionNode): string[] {
  const { loads } = functionSyntax(text);
  const files = loads.flatMap((specifier) => (specifier ? locate(specifier, place.file) : []));
  const ofFiles = files
    .filter((file) => authorOf(file) === 'user')
    .flatMap((file) => {
      const content = readFileSync(file);
      return readProjectFile(file, content).configures.length > 0 ? content.toString() : [];
    });
  return loads.some((specifier) => !isBuiltin(specifier ?? '')) ? [text, ...ofFiles] : [];
}
