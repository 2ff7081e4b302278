// What one run has taken from earlier runs under a name, and what that has saved it.
import type { Timing } from '../protocol/messages.js';
import { type Cost, sumOfCosts } from '../support/cost.js';
import type { Costs } from './costs.js';

/** Amounts that add up over jobs. They count partitions, or a memo's records, or a loop's rounds. */
export interface ReuseFigures {
  total: number;
  reused: number;
  /** How many of the reused were stored with no word of what they took. */
  unmeasured: number;
  timeSavedMs: number;
  callsSaved: number;
}

export const NOTHING_REUSED: ReuseFigures = { total: 0, reused: 0, unmeasured: 0, timeSavedMs: 0, callsSaved: 0 };

export interface ReuseOutcome {
  figures: ReuseFigures;
  /** Why the rest was not reused. Each completes "It is computed because …". */
  reasons: string[];
}

export interface LookedUp {
  /** The fingerprint of each partition. */
  texts: string[];
  reused: number[];
  reasons: string[];
  /** The fingerprints of the map outputs that an incremental checkpoint has found. */
  keptOutputs: string[];
  /** Whether the shuffles behind it count as saved, so far. */
  skipsShuffles(): boolean;
}

export class Savings {
  readonly #costs: Costs;
  readonly #texts: string[];
  readonly #reasons: Set<string>;
  /** By partition. `undefined` if it is not known. */
  readonly #reused: Map<number, Cost | undefined>;
  readonly #unread: Set<number>;
  readonly #keptOutputs: Cost;
  readonly #shuffles: Cost | undefined;
  readonly #skipsShuffles: () => boolean;
  #readingMs = 0;

  constructor(costs: Costs, { texts, reused, reasons, keptOutputs, skipsShuffles }: LookedUp) {
    this.#costs = costs;
    this.#texts = texts;
    this.#reasons = new Set(reasons);
    this.#reused = new Map(reused.map((partition) => [partition, costs.of(texts[partition])]));
    this.#unread = new Set(reused);
    this.#keptOutputs = sumOfCosts(keptOutputs.map((each) => costs.of(each)));
    this.#shuffles = costs.of(texts[0] ?? '', 'shuffles');
    this.#skipsShuffles = skipsShuffles;
  }

  get outcome(): ReuseOutcome {
    const costs = [...this.#reused.values()];
    const shuffles = this.#skipsShuffles() ? this.#shuffles : undefined;
    const [ms, callsSaved] = sumOfCosts([...costs, this.#keptOutputs, shuffles]);
    const unmeasured = costs.filter((cost) => !cost).length;
    const timeSavedMs = Math.max(0, ms - this.#readingMs);
    return {
      figures: { total: this.#texts.length, reused: costs.length, unmeasured, timeSavedMs, callsSaved },
      reasons: [...this.#reasons],
    };
  }

  /** What this run's shuffles took. */
  shuffled(cost: Cost): void {
    if (cost[0] > 0) this.#costs.set(this.#texts[0] ?? '', cost, 'shuffles');
  }

  computed({ partition, ms, calls }: Timing): void {
    this.#costs.set(this.#texts[partition], [ms, calls]);
    if (!this.#unread.delete(partition)) return;
    this.#reused.delete(partition);
    this.#reasons.add('what was stored could not be read');
  }

  read({ partition, ms }: Timing): void {
    if (this.#unread.delete(partition) && this.#reused.get(partition)) this.#readingMs += ms;
  }
}
