// A constant that cannot be copied is made again in each executor, by a function that is cut from the user's script.
import { isObjectOrFunction } from '../../codec/objects.js';
import { analyseScript } from '../analyse-script.js';
import { changesState } from '../effects.js';
import { tryGet } from '../importable.js';
import { ancestryOf, isContainer } from './ancestry.js';
import { checkSafeToRemake } from './connections.js';
import { type Detour, Obstacle, type UsedVariable } from './detour.js';
import { changesTo, mayBeChanged } from './later-changes.js';
import { bindingsFor, functionFrom } from './maker.js';
import { ownCodeIn } from './own-code.js';
import { isLogger } from './remade-outline.js';
import { type Hazard, hazardsIn, hazardsOfConstructing } from './running-again.js';
import { isWrittenOut, sliceFor } from './slice.js';
import { scopeHolding } from './visible-variables.js';

/** `undefined` if it is no constant of the kind that is asked for. Throws an `Obstacle`. */
export function remake(used: UsedVariable, isTopLevel: boolean): Detour | undefined {
  const { name, variable, value, user } = used;
  const analysis = analyseScript(user.script);
  if (!variable && name === 'exports')
    throw new Obstacle(
      'the compiler has turned it into a field of exports',
      'Declare it as a plain const, and export it with export { … }.',
    );
  if (!variable || analysis.isTopLevel(variable) !== isTopLevel) return undefined;
  if (isWrittenOut(variable) || analysis.describe(variable).imported) return undefined;
  checkSafeToRemake(value);
  const slice = sliceFor(variable, used, (each) => mayBeChanged(each, analysis.syntax()));
  const mattersToRecords = !isLogger(value);
  const ownCode = ownCodeIn(value);
  checkRepeatable(
    [...hazardsIn(slice.runsAtOnce, analysis), ...ownCode.flatMap(hazardsOfConstructing)],
    mattersToRecords,
  );
  const changes = changesTo(slice, user).map((each) => ({ ...each, isSure: each.isSure && mattersToRecords }));

  // As in `const { get, set } = makeStore()`.
  const declared = [...variable.scope.set.values()].filter(
    (each) => each === variable || each.defs[0]?.node === slice.declarations.get(variable),
  );
  const made =
    declared.map((each) => tryGet(scopeHolding(each, user)?.object ?? {}, each.name)).find(isObjectOrFunction) ?? value;
  const { fn, start } = functionFrom(
    [...slice.declarations.values()],
    declared.map((each) => each.name),
    user.script,
  );
  // If tasks may change it, each gets its own, as it would get its own copy. A package's is shared, as a cache.
  const isUsers = isContainer(value) || ancestryOf(value).author === 'user';
  const isPerTask = mattersToRecords && ((isUsers && changes.length > 0) || ownCode.some(changesState));
  return {
    kind: 'remake',
    maker: { ...user, fn, start, bindings: bindingsFor(fn, slice, user), name, made, changes, isPerTask },
  };
}

function checkRepeatable(hazards: Hazard[], mattersToRecords: boolean): void {
  const remedy =
    'Run that code on the driver and keep its result as plain data. Then build the value from that data inside the function.';
  for (const { kind, text } of hazards) {
    if (kind === 'acts') throw new Obstacle(`each executor would repeat ${text}`, remedy);
    if (kind === 'varies' && mattersToRecords)
      throw new Obstacle(`${text} would give each executor a different value`, remedy);
  }
}
