// Takes out of an amendment what cannot travel. Most functions never touch such a part, so it is left behind, and
// the copy throws in a task that does.
import { type Amendment, objectOf, type Refusals } from './amendments.js';
import type { DryRuns } from './dry-run.js';
import type { Getters } from './getters.js';
import type { UntransferableParts } from './untransferable-parts.js';

/** Inspecting a closure is slow, so beyond this many, a getter that has a snapshot travels as that value alone. */
const MAX_SNAPSHOT_ACCESSORS = 500;

export class AmendmentFilter {
  readonly #dryRuns: DryRuns;
  readonly #getters: Getters;
  readonly #untransferable: UntransferableParts;
  #snapshotAccessors = 0;

  constructor(dryRuns: DryRuns, getters: Getters, untransferable: UntransferableParts) {
    this.#dryRuns = dryRuns;
    this.#getters = getters;
    this.#untransferable = untransferable;
  }

  /** What can travel of `amendment`, if anything. `variable` names the captured variable that it is in, for errors. */
  apply(amendment: Amendment, variable: string, isSignificant: boolean): Amendment | undefined {
    if (amendment.kind === 'inherit') {
      const problem = this.#dryRuns.problemWith(amendment.from.of);
      if (problem !== undefined && isSignificant) this.#untransferable.addParent(amendment, variable, problem);
      return problem === undefined ? amendment : undefined;
    }
    if (amendment.kind !== 'field') return amendment;

    const [holder, { key, hasSnapshot }] = [objectOf(amendment), amendment];
    const problem = this.#dryRuns.problemWith(amendment.field.value);
    if (problem !== undefined) {
      this.#untransferable.addField(amendment, variable, problem);
      return undefined;
    }
    const [field, refusals]: [PropertyDescriptor, Refusals] = [{ ...amendment.field }, {}];
    // An executor's modules and arguments may differ from the driver's, and then the driver's value is the right one.
    if (field.get && !isSignificant && this.#getters.readsEnvironment(field.get)) delete field.get;
    for (const half of ['get', 'set'] as const) {
      if (!field[half]) continue;
      const shared = this.#getters.deduplicate(field[half]);
      if (!shared && hasSnapshot && ++this.#snapshotAccessors > MAX_SNAPSHOT_ACCESSORS) return undefined;
      Object.assign(field, shared && { [half]: shared });
      const problem = this.#dryRuns.problemWith(field[half]);
      if (problem === undefined) continue;
      delete field[half];
      if (half === 'set' || !hasSnapshot)
        refusals[half] = this.#untransferable.addAccessor(holder, key, half, variable, problem);
      else if (isSignificant) this.#untransferable.addSnapshotGetter(amendment, variable, problem);
    }
    if (refusals.get || refusals.set) return { ...amendment, field, refusals };
    return hasSnapshot && !field.get && !field.set ? undefined : { ...amendment, field };
  }
}
