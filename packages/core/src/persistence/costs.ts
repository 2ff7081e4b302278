import type { Notes } from '../reuse/notes.js';
import type { Cost } from '../support/cost.js';
import { digestOf } from '../support/digest.js';
import type { EarlierRuns } from './earlier-runs.js';

/** While a job runs, saving the notes takes at most this share of the time. */
const SAVING_SHARE = 0.02;
const SHUFFLES = '+';

/** What the partitions under one name took to compute. It is kept in the name's notes, so that a later run can say what it saved. */
export class Costs {
  readonly #costs = new Map<string, Cost>();
  readonly #notes: Notes;
  readonly #saveNotes: EarlierRuns['saveNotes'];
  #saving: Promise<void> = Promise.resolve();
  #nextSaveAt = 0;
  #isChanged = false;

  /** `notes` are this run's. The costs of what is no longer stored are dropped. */
  constructor(notes: Notes, { fingerprints, saveNotes }: EarlierRuns) {
    this.#notes = notes;
    this.#saveNotes = saveNotes;
    const earlier: Record<string, unknown> = notes.costs ?? {};
    for (const key of notes.costs ? [...fingerprints].map((each) => keyOf(each)) : [])
      for (const each of [key, key + SHUFFLES]) if (isCost(earlier[each])) this.#costs.set(each, earlier[each]);
  }

  /** With `shuffles`, that of the shuffles which this partition and its neighbours were made from. */
  of(fingerprint: string, part?: 'shuffles'): Cost | undefined {
    return this.#costs.get(keyOf(fingerprint, part));
  }

  set(fingerprint: string, [ms, calls]: Cost, part?: 'shuffles'): void {
    this.#costs.set(keyOf(fingerprint, part), [Math.round(ms), calls]);
    this.#isChanged = true;
  }

  /** Never rejects. */
  save(when: 'now' | 'ifDue'): Promise<void> {
    if (!this.#isChanged || (when === 'ifDue' && performance.now() < this.#nextSaveAt)) return this.#saving;
    this.#isChanged = false;
    this.#nextSaveAt = Number.POSITIVE_INFINITY;
    this.#saving = this.#saving.then(async () => {
      const startedAt = performance.now();
      await this.#saveNotes({ ...this.#notes, costs: Object.fromEntries(this.#costs) });
      this.#nextSaveAt = startedAt + (performance.now() - startedAt) / SAVING_SHARE;
    });
    return this.#saving;
  }
}

function keyOf(fingerprint: string, part?: 'shuffles'): string {
  return digestOf(fingerprint).slice(0, 12) + (part ? SHUFFLES : '');
}

function isCost(value: unknown): value is Cost {
  return Array.isArray(value) && value.length === 2 && value.every(Number.isFinite);
}
