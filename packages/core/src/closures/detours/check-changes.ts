import { AfterglowError, type EngineWarning } from '../../support/errors.js';
import { analyseScript } from '../analyse-script.js';
import type { InspectedFunction } from '../inspected-function.js';
import { sourceOf } from '../syntax.js';
import { type Change, lacksChange, type Maker } from './detour.js';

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
