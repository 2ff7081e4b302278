import { AfterglowError, type EngineWarning } from '../../support/errors.js';
import { analyseScript } from '../analyse-script.js';
import { changesVariable } from '../effects.js';
import type { InspectedFunction } from '../inspected-function.js';
import { sourceOf } from '../syntax.js';
import { type Change, type CopiedVariable, lacksChange, type Maker } from './detour.js';

/**
 * Throws if a constant that executors make again would lack a change, and gives a warning for each that might.
 * A change within a function that travels is made in the executors too.
 */
export function checkChanges(makers: Iterable<Maker>, travelling: InspectedFunction[]): EngineWarning[] {
  return [...makers].flatMap((maker) => {
    const analysis = analyseScript(maker.script);
    const travels = ({ offset }: Change): boolean =>
      travelling.some(({ fn, script, position, bindings }) => {
        const start =
          script === maker.script && !bindings
            ? script.source.lastIndexOf(sourceOf(fn), analysis.offsetOf(position))
            : -1;
        return start >= 0 && start <= offset && offset < start + sourceOf(fn).length;
      });
    const changes = maker.changes.filter((change) => !travels(change));
    const sure = changes.find(({ isSure }) => isSure);
    if (sure) throw new AfterglowError('NOT_TRANSFERABLE', lacksChange(maker.name, sure.description));
    return changes.slice(0, 1).map(({ description }) => ({
      code: 'STATE_DIFFERS',
      message: lacksChange(maker.name, description),
      topic: `remade/${maker.name}`,
    }));
  });
}

export function isChangedByItsUser({ name, user }: CopiedVariable): boolean {
  return changesVariable(sourceOf(user.fn), name);
}

/** A declaration that runs again gets its own copy of what it uses, so a change to one copy misses the other. */
export function checkSingleCopies(copies: CopiedVariable[]): EngineWarning[] {
  const ofMakers = copies.filter(({ maker }) => maker);
  const twice = ofMakers.find(({ value, maker }) => {
    const all = copies.filter((each) => each.value === value);
    return all.some((each) => each.maker !== maker) && all.some(isChangedByItsUser);
  });
  if (!twice) return [];
  const [name, constant] = [twice.name, twice.maker?.name];
  const message =
    `"${constant}" cannot be copied, so each executor runs its declaration again, with its own copy of "${name}". A task ` +
    `changes "${name}", and the two copies would differ. Declare "${constant}" and "${name}" inside the function.`;
  return [{ code: 'STATE_DIFFERS', message, topic: `copies/${name}` }];
}
