import type { ReuseState } from '../persistence/reuse-states.js';
import { NOTHING_REUSED, type ReuseFigures } from '../persistence/savings.js';
import { BoundedMap } from '../support/remember.js';
import type { TimedEvent } from './events.js';

const MAX_NAMES = 1000;
const MAX_REASONS = 10;

/** Each checkpoint, named cache, memo and loop as it was last seen, with the figures and reasons of all its jobs. */
export class ReuseHistory {
  readonly #states = new BoundedMap<string, ReuseState>(MAX_NAMES);

  get all(): ReuseState[] {
    return [...this.#states.values()];
  }

  reuseChanged({ state, added }: TimedEvent<'reuseChanged'>): void {
    const key = JSON.stringify([state.kind, state.name, state.location]);
    const { figures = NOTHING_REUSED, reasons = [] } = this.#states.get(key) ?? {};
    this.#states.set(key, {
      ...state,
      figures: addFigures(figures, added),
      reasons: [...new Set([...reasons, ...state.reasons])].slice(-MAX_REASONS),
    });
  }
}

export function addFigures(figures: ReuseFigures, more: ReuseFigures, sign: 1 | -1 = 1): ReuseFigures {
  const sum = { ...figures };
  for (const name of Object.keys(NOTHING_REUSED) as (keyof ReuseFigures)[]) sum[name] += sign * more[name];
  return sum;
}
