// What the imports of parcels stand for on the driver.
import { createRequire, isBuiltin } from 'node:module';
import { pathToFileURL } from 'node:url';
import { importedValues } from '../closures/imported-values.js';
import { ModuleLoader } from '../closures/module-loader.js';
import { UNSEEN } from '../closures/outline.js';
import { packageWithSettingsIn } from '../closures/package-settings.js';
import type { ImportNode } from '../closures/parcel.js';
import { RouteReader } from '../closures/routes.js';
import { locate } from '../reuse/code/locate.js';
import { authorOf } from '../reuse/code/origins.js';
import { ignore } from '../support/async.js';
import { settledWithin } from '../support/patience.js';
import { remember } from '../support/remember.js';
import { Place } from './place.js';

/** The driver has loaded these modules already, so only one that is itself waiting for the job takes long. */
const MAX_LOAD_MS = 500;

export class Imports {
  readonly #isUsers = new Map<string, boolean>();
  readonly #loading = new Map<string, Promise<unknown>>();
  readonly #modules = new Map<string, object>();

  /** A parcel knows an exported `let` only as it was when it was packed. This gets its module, for `of` to read. */
  async load(nodes: ImportNode[]): Promise<void> {
    for (const node of nodes) if (this.#mayBeReassigned(node)) await this.#load(node);
  }

  /** `undefined` for one of Node's modules. */
  of(node: ImportNode): { value: unknown; isUsers: boolean } | undefined {
    const imported = importedValues.get(node);
    if (!imported || isBuiltin(node.specifier)) return undefined;
    const module = this.#mayBeReassigned(node) && this.#modules.get(keyOf(node));
    return { value: module ? Reflect.get(module, node.path[0]) : imported.value, isUsers: this.#isOfUser(node) };
  }

  /** The settings of the package that keeps them in this file. Their value is known once `loadSettings` has resolved. */
  settingsIn(file: string): Place {
    const root = importOfFile(file);
    const step = ['settings', packageWithSettingsIn(file) ?? ''] as const;
    const exports = root.via === 'require' ? createRequire(file).cache[file]?.exports : this.#modules.get(keyOf(root));
    return new Place(new RouteReader().step(exports ?? UNSEEN, [...step]), { root, steps: [[...step]] });
  }

  async loadSettings(files: Iterable<string>): Promise<void> {
    for (const node of [...files].map(importOfFile)) if (node.via === 'import') await this.#load(node);
  }

  #load(node: ImportNode): Promise<unknown> {
    const { specifier, from } = node;
    const load = async (): Promise<void> => {
      const importer = await new ModuleLoader().feature({ kind: 'feature', feature: 'import', file: from });
      const target = specifier === from ? pathToFileURL(specifier).href : specifier;
      this.#modules.set(keyOf(node), await (importer as (specifier: string) => Promise<object>)(target));
    };
    return remember(this.#loading, keyOf(node), () => settledWithin(load().catch(ignore), MAX_LOAD_MS));
  }

  #mayBeReassigned(node: ImportNode): boolean {
    const isNamed =
      node.via === 'import' && !node.modules && !node.interop && node.path.length === 1 && node.path[0] !== 'default';
    const imported = importedValues.get(node);
    return isNamed && imported !== undefined && typeof imported.value !== 'function' && this.#isOfUser(node);
  }

  #isOfUser(node: ImportNode): boolean {
    const { specifier, from } = node;
    const isUsers = (file: string): boolean => authorOf(file) === 'user';
    return remember(this.#isUsers, keyOf(node), () =>
      specifier.startsWith('.') ? isUsers(from) : !isBuiltin(specifier) && locate(specifier, from).every(isUsers),
    );
  }
}

function keyOf({ specifier, from }: ImportNode): string {
  return `${from}\n${specifier}`;
}

function importOfFile(file: string): ImportNode {
  return { kind: 'import', via: file.endsWith('.mjs') ? 'import' : 'require', specifier: file, from: file, path: [] };
}
