import { AfterglowError } from '../../support/errors.js';
import { analyseScript } from '../analyse-script.js';
import type { InspectedFunction } from '../inspected-function.js';
import { sourceOf } from '../syntax.js';
import type { Change, Maker } from './detour.js';

/**
 * Throws if a constant that executors make again would lack a change, and gives a message for each that might.
 * A change within a function that travels is made in the executors too.
 */
export function checkChanges(makers: Iterable<Maker>, travelling: InspectedFunction[]): string[] {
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
    if (sure) throw new AfterglowError('NOT_TRANSFERABLE', messageFor(maker, sure));
    return changes.slice(0, 1).map((change) => messageFor(maker, change));
  });
}

function messageFor({ name }: Maker, { description }: Change): string {
  return (
    `"${name}" cannot be copied, so each executor runs its declaration again. But ${description}, and the executors ` +
    'would lack that. Make the change a part of the declaration, as in const value = makeValue().'
  );
}
