import { join } from 'node:path';
import { knownDriverFiles } from '../closures/importable.js';
import type { Catalog } from '../driver/catalog.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { lazy } from '../support/remember.js';
import { projectFolderOf } from './code/locate.js';
import { Modules } from './code/modules.js';
import { authorOf } from './code/origins.js';
import { Packages } from './code/packages.js';
import { ContentScheme } from './content-scheme.js';
import type { Evidence } from './evidence.js';
import { Fingerprinter, type Names } from './fingerprinter.js';
import { type Notes, notesOf } from './notes.js';
import type { Scheme } from './scheme.js';
import { Version1Scheme } from './version-1/scheme.js';

export interface ReuseSettings {
  /** No executor has loaded a module before this time. */
  modulesLoadedSince: number;
  serializerName: string;
  defaultParallelism: number;
}

/** What a context needs in order to tell whether a result of an earlier run is the one that it wants. */
export class Reuse {
  readonly settings: ReuseSettings;
  /** The folder of the program's package. */
  readonly project = lazy(() =>
    projectFolderOf(knownDriverFiles().find((file) => authorOf(file) === 'user') ?? join(process.cwd(), '[eval]')),
  );
  readonly #catalog: Pick<Catalog, 'parcel'>;
  readonly #packages = new Packages();

  constructor(catalog: Pick<Catalog, 'parcel'>, settings: ReuseSettings) {
    this.#catalog = catalog;
    this.settings = settings;
  }

  /** It sees each function as it is when that is first asked for. */
  newScheme(): ContentScheme {
    return new ContentScheme(this.#catalog, new Modules(this.#packages, this.settings.modulesLoadedSince));
  }

  newVersion1Scheme(): Version1Scheme {
    return new Version1Scheme(this.#catalog, this.settings.modulesLoadedSince);
  }

  /** Call before `fingerprinter`. */
  async digestInput(root: PlanNode, names: Names, signal: AbortSignal): Promise<void> {
    for (const { operator } of lineageOf([root], (node) => (names.settledFingerprintsOf(node) ? [] : node.parents)))
      if (operator.kind === 'files') await operator.input.digests.take(signal);
  }

  /** What this run leaves for the next, in place of `earlier`. */
  notesOf(evidence: Evidence, earlier: Notes | undefined): Notes {
    return notesOf(evidence, this.settings.defaultParallelism, this.project(), earlier);
  }

  fingerprinter(root: PlanNode, names: Names, scheme: Scheme): Fingerprinter {
    return new Fingerprinter(root, names, scheme, this.settings.serializerName);
  }
}
