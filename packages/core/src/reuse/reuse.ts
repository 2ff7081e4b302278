import { join } from 'node:path';
import type { Parcel } from '../closures/parcel.js';
import type { Catalog } from '../driver/catalog.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { BoundedMap, lazy } from '../support/remember.js';
import type { Findings } from './code/findings.js';
import { FunctionDigests } from './code/function-digests.js';
import { projectFolderOf } from './code/locate.js';
import { Modules } from './code/modules.js';
import { programFiles } from './code/origins.js';
import { Packages } from './code/packages.js';
import { ContentScheme } from './content-scheme.js';
import type { Evidence } from './evidence.js';
import { Fingerprinter, type Names } from './fingerprinter.js';
import { type Notes, notesOf } from './notes.js';
import type { CodeDigest, Scheme } from './scheme.js';
import { namingSetup, SETUP_IN_VERSION_1 } from './setup.js';
import { Version1Scheme } from './version-1/scheme.js';

export interface ReuseSettings {
  /** Whether tasks use the driver's own modules, and not copies that they load themselves. */
  isInline: boolean;
  /** Whether functions run as they are, uncopied. */
  sharesClosures: boolean;
  serializerName: string;
  defaultParallelism: number;
}

/** What a context needs in order to tell whether a result of an earlier run is the one that it wants. */
export class Reuse {
  readonly settings: ReuseSettings;
  /** The folder of the program's package. */
  readonly project = lazy(() => projectFolderOf(programFiles()[0] ?? join(process.cwd(), '[eval]')));
  readonly #catalog: Pick<Catalog, 'parcel' | 'types'>;
  readonly #packages = new Packages();
  readonly #walked = new BoundedMap<string, Findings>(1000);
  /** No executor has loaded a module before this time. */
  readonly #modulesLoadedSince: number;
  #setup: (() => CodeDigest) | undefined;

  constructor(catalog: Pick<Catalog, 'parcel' | 'types'>, settings: ReuseSettings) {
    this.#catalog = catalog;
    this.settings = settings;
    this.#modulesLoadedSince = settings.isInline ? performance.timeOrigin : Date.now();
  }

  /** Call before any executor runs it. */
  useSetup(parcel: Parcel): void {
    const { functions } = this.newScheme();
    // Inline it changes the driver's own modules, perhaps in another way in each run.
    if (this.settings.isInline) functions.walkParcel(parcel, 'setup');
    this.#setup = lazy(() => namingSetup(functions.ofSetup(parcel)));
  }

  /** What the option `setup` adds to the fingerprints of a scheme, if there is one. */
  setupIn(scheme: Scheme): CodeDigest | undefined {
    return this.#setup && (scheme instanceof Version1Scheme ? SETUP_IN_VERSION_1 : this.#setup());
  }

  /** It sees each function as it is when that is first asked for. */
  newScheme(): ContentScheme {
    // What the driver does to its own modules later, such as filling their caches, reaches only an inline executor.
    const walked = this.settings.isInline ? new Map() : this.#walked;
    const modules = new Modules(this.#packages, this.#modulesLoadedSince, this.settings.isInline);
    const functions = new FunctionDigests(this.#catalog, modules, walked, this.settings.sharesClosures);
    return new ContentScheme(this.#catalog, functions);
  }

  newVersion1Scheme(): Version1Scheme {
    return new Version1Scheme(this.#catalog, this.#modulesLoadedSince);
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
    return new Fingerprinter(root, names, scheme, this.settings.serializerName, this.setupIn(scheme));
  }
}
