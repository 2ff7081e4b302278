// Takes out of an amendment what cannot travel. Most functions never touch such a part, so it is left behind, and
// the copy throws in a task that does.
import { type Amendment, objectOf, type Refusals } from './amendments.js';
import type { Getters } from './getters.js';
import type { Losses } from './losses.js';
import type { Trials } from './trial.js';

/** Each closure takes the inspector a while, so in a large table the getters beyond this many stay values. */
const MAX_STEADY_ACCESSORS = 500;

export class Settler {
  readonly #trials: Trials;
  readonly #getters: Getters;
  readonly #losses: Losses;
  #steadyAccessors = 0;

  constructor(trials: Trials, getters: Getters, losses: Losses) {
    this.#trials = trials;
    this.#getters = getters;
    this.#losses = losses;
  }

  /** `variable` is the one that led to it. */
  settle(amendment: Amendment, variable: string, isSignificant: boolean): Amendment | undefined {
    if (amendment.kind === 'inherit') {
      const problem = this.#trials.problemWith(amendment.from.of);
      if (problem !== undefined && isSignificant) this.#losses.ofParent(amendment, variable, problem);
      return problem === undefined ? amendment : undefined;
    }
    if (amendment.kind !== 'field') return amendment;

    const [holder, { key, hasSnapshot }] = [objectOf(amendment), amendment];
    const problem = this.#trials.problemWith(amendment.field.value);
    if (problem !== undefined) {
      this.#losses.ofField(amendment, variable, problem);
      return undefined;
    }
    const [field, refusals]: [PropertyDescriptor, Refusals] = [{ ...amendment.field }, {}];
    // An executor's modules and arguments may differ from the driver's, and then the driver's value is the right one.
    if (field.get && !isSignificant && this.#getters.readsSurroundings(field.get)) delete field.get;
    for (const half of ['get', 'set'] as const) {
      if (!field[half]) continue;
      const twin = this.#getters.twinOf(field[half]);
      if (!twin && hasSnapshot && ++this.#steadyAccessors > MAX_STEADY_ACCESSORS) return undefined;
      Object.assign(field, twin && { [half]: twin });
      const problem = this.#trials.problemWith(field[half]);
      if (problem === undefined) continue;
      delete field[half];
      if (half === 'set' || !hasSnapshot)
        refusals[half] = this.#losses.ofAccessor(holder, key, half, variable, problem);
      else if (isSignificant) this.#losses.ofSteadyGetter(amendment, variable, problem);
    }
    if (refusals.get || refusals.set) return { ...amendment, field, refusals };
    return hasSnapshot && !field.get && !field.set ? undefined : { ...amendment, field };
  }
}
