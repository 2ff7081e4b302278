// Executors load modules for themselves, so they lack what the script has done to the driver's. This warns of that.
// One executor is asked what a function can reach, before that function first runs. Each job compares with its answer.
import { differences, MAX_OUTLINED, type Outline } from '../closures/outline.js';
import type { ImportNode, Parcel } from '../closures/parcel.js';
import { parcelsIn } from '../closures/parcel-paths.js';
import type { Catalog } from '../driver/catalog.js';
import type { Warn } from '../driver/warnings.js';
import type { Started } from '../protocol/messages.js';
import type { StateProbe } from '../protocol/state.js';
import { BoundedMap, remember } from '../support/remember.js';
import { Excuses } from './excuses.js';
import { Imports } from './imports.js';
import { isNodesOwn } from './patches.js';
import type { Place } from './place.js';
import { SetupWatch } from './setup-watch.js';
import { StateWalk } from './state-walk.js';

/** The first jobs that run a piece of code are always checked. */
const SURE_CHECKS = 3;
/** Checking later ones may take about so many microseconds at a stretch, and then this many in each millisecond. */
const MAX_ALLOWANCE = 20_000;
const ALLOWANCE_PER_MS = 2;
/** The most values that one check outlines, and the most differences that it reports. */
const MAX_VALUES = 10 * MAX_OUTLINED;
const MAX_WARNINGS = 10;

/** What to ask an executor before it runs a stage's first task. */
export interface StateQuestion {
  probe: StateProbe;
  answer(outlines: Outline[]): void;
}

export class StateCheck {
  readonly #catalog: Pick<Catalog, 'parcel'>;
  readonly #warn: Warn;
  readonly #isInline: boolean;
  readonly #imports = new Imports();
  readonly #excuses = new Excuses();
  /** What an executor held, by its route. */
  readonly #inExecutors = new BoundedMap<string, Outline>(10_000);
  /** How often each piece of code has been checked, and for which job last. */
  readonly #checks = new BoundedMap<string, { count: number; jobId?: number }>(10_000);
  readonly #codeOfParcels = new WeakMap<Parcel, string>();
  /** The files of the packages that tasks give settings to. */
  readonly #setByTasks = new Set<string>();
  #setup: SetupWatch | undefined;
  #allowance = MAX_ALLOWANCE;
  #allowedAt = performance.now();

  constructor(catalog: Pick<Catalog, 'parcel'>, warn: Warn, isInline: boolean) {
    this.#catalog = catalog;
    this.#warn = warn;
    this.#isInline = isInline;
  }

  /** What to ask an executor before and after it runs `setup`. */
  get setupProbe(): StateProbe | undefined {
    return this.#setup?.probe;
  }

  watchSetup(setup: unknown, parcel: Parcel): void {
    attempt(() => {
      this.#setup = new SetupWatch(setup, parcel, this.#imports);
    });
  }

  setupRan({ state }: Started): void {
    if (state) attempt(() => this.#setup?.seen(state.before, state.after, this.#excuses));
  }

  /** Compares the state that these resources can reach, as far as the executors' is known. Never rejects. */
  check(ids: string[], jobId: number): Promise<StateQuestion | undefined> | undefined {
    attempt(() => this.#warnOfLostChanges());
    const parcels = this.#isInline ? [] : this.#parcelsBehind(ids);
    const codes = parcels.map((parcel) => remember(this.#codeOfParcels, parcel, () => codeOf(parcel)));
    const due = codes
      .map((code) => remember(this.#checks, code, () => ({ count: 0, jobId: undefined })))
      .filter((checks) => checks.jobId !== jobId);
    const isSure = due.some(({ count }) => count < SURE_CHECKS);
    if (due.length === 0 || !(isSure || this.#hasAllowance())) return undefined;
    for (const checks of new Set(due)) Object.assign(checks, { count: checks.count + 1, jobId });
    return this.#check(parcels, isSure).catch(() => undefined);
  }

  async #check(parcels: Parcel[], isSure: boolean): Promise<StateQuestion | undefined> {
    const imports = parcels.flatMap(({ nodes }) => nodes.filter((node): node is ImportNode => node.kind === 'import'));
    await this.#imports.load(imports);
    const walk = new StateWalk(this.#imports);
    for (const parcel of parcels) walk.addParcel(parcel);
    walk.finish();
    for (const place of walk.replaced) this.#excuses.tasksReplace(place);
    for (const place of walk.altered) this.#excuses.tasksAlter(place);
    for (const [file, isSet] of walk.packageFiles) if (isSet) this.#setByTasks.add(file);
    const files = [...walk.packageFiles.keys()].filter((file) => !this.#setByTasks.has(file));
    await this.#imports.loadSettings(files);

    const settings = files.map((file): [string, Place] => [file, this.#imports.settingsIn(file)]);
    const watched = this.#outlined([...settings, ...walk.read]);
    if (!isSure) this.#allowance -= watched.reduce((sum, { outline }) => sum + weightOf(outline), walk.cost);
    const unknown = watched.filter(({ route }) => !this.#inExecutors.has(route));
    if (unknown.length === 0) return void this.#compare(watched);
    const answer = (outlines: Outline[]): void => {
      for (const [index, { route, place }] of unknown.entries()) {
        if (this.#inExecutors.has(route)) continue;
        this.#inExecutors.set(route, outlines[index]);
        if (typeof place.value === 'object' || place.holder) this.#excuses.seen(place, outlines[index]);
      }
      this.#compare(watched);
    };
    const probe = { imports, routes: unknown.map(({ place }) => place.route) };
    return { probe, answer: (outlines) => attempt(() => answer(outlines)) };
  }

  #outlined(places: [route: string, Place][]): Watched[] {
    const watched: Watched[] = [];
    let values = 0;
    for (const [route, place] of places) {
      if (values > MAX_VALUES) break;
      if (this.#excuses.isChangedByTasks(place)) continue;
      const outline = this.#excuses.outlineOf(place);
      values += weightOf(outline);
      watched.push({ route, place, outline });
    }
    return watched;
  }

  #compare(watched: Watched[]): void {
    const names = new Set<string>();
    for (const { route, place, outline } of watched) {
      for (const path of differences(outline, this.#inExecutors.get(route) ?? outline)) {
        const differing = place.at(path);
        if (names.size < MAX_WARNINGS && !this.#isExcused(differing)) names.add(differing.describe());
      }
    }
    for (const name of names) {
      const message =
        `The executors differ from the driver in ${name}, which a function uses. Executors load their own copy of each module, ` +
        'so they miss changes that the script makes. Put the change in a function, call it in the script, and also pass it to createContext as setup.';
      this.#warn({ code: 'STATE_DIFFERS', message, topic: `state/${name}` });
    }
  }

  #isExcused(place: Place): boolean {
    return (
      (place.route.root === 'global' && isNodesOwn(place.value)) ||
      this.#excuses.isChangedByTasks(place) ||
      this.#excuses.isUntouched(place) ||
      this.#setup?.mayHaveChanged(place) === true
    );
  }

  #warnOfLostChanges(): void {
    for (const place of this.#setup?.takeLostChanges() ?? []) {
      const name = place.describe();
      const message =
        `The function given as setup changes only its own copy of ${name}, which no task sees. The script's variables are ` +
        "copied with each function, and under a test runner so are the project's modules. Call the setup function in the script or the test too, before you make any RDD.";
      this.#warn({ code: 'STATE_DIFFERS', message, topic: `setup/${name}` });
    }
  }

  /** With those of their classes, broadcasts and per-executor values. */
  #parcelsBehind(ids: string[]): Parcel[] {
    const parcels = new Set(ids.flatMap((id) => [...parcelsIn(this.#catalog.parcel(id))]));
    for (const { nodes } of parcels)
      for (const node of nodes)
        if (node.kind === 'handle') for (const each of parcelsIn(this.#catalog.parcel(node.id))) parcels.add(each);
    return [...parcels];
  }

  #hasAllowance(): boolean {
    const now = performance.now();
    this.#allowance = Math.min(MAX_ALLOWANCE, this.#allowance + Math.max(0, now - this.#allowedAt) * ALLOWANCE_PER_MS);
    this.#allowedAt = now;
    return this.#allowance > 0;
  }
}

interface Watched {
  route: string;
  place: Place;
  outline: Outline;
}

/** The same for the functions of each round of a loop, whatever values they capture. */
function codeOf({ nodes }: Parcel): string {
  return nodes
    .map((node) => (node.kind === 'function' ? node.text : node.kind === 'import' ? JSON.stringify(node) : ''))
    .join();
}

function weightOf({ parts, size = 0 }: Outline): number {
  return [...(parts?.values() ?? [])].reduce((sum, part) => sum + weightOf(part), 1 + size / 100);
}

/** The check must never fail a job, whatever odd object it meets. */
function attempt(work: () => void): void {
  try {
    work();
  } catch {
    // There is then no warning.
  }
}
