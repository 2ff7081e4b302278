// The detours, in the order in which they are tried.
import { isObject } from '../../codec/objects.js';
import { analyseScript } from '../analyse-script.js';
import { disguisedImport, fillsOnFirstUse, laterWritesTo } from '../declarations.js';
import { AssignsOutside } from '../describe-function.js';
import { isRunnersHelper } from '../importable.js';
import { peekMember } from '../inspected-function.js';
import { Mocked } from '../mocks.js';
import { isRunnersModule } from '../scripts.js';
import { checkSafeToRemake } from './connections.js';
import type { Detour, UsedVariable } from './detour.js';
import { needsPrivateState } from './hidden-needs.js';
import { onlyPathsRead } from './read-paths.js';
import { remake } from './remake.js';
import { importFor, variableUnderRunner } from './runner-modules.js';

interface Failure {
  error: Error | undefined;
  /** The variables that lie between this one and the failure. */
  inner: UsedVariable[];
}

export interface Way {
  /** `undefined` if it does not apply. Throws an `Obstacle` if it would, but is not safe. */
  find(used: UsedVariable, failure: Failure): Detour | undefined;
  isOutermostFirst?: boolean;
  isForOneFunction?: boolean;
}

export const WAYS: Way[] = [
  // Node would import the whole of the first module that the function names.
  { find: importAfterAll, isOutermostFirst: true },
  { find: onlyPathsRead, isForOneFunction: true },
  { find: fromRunnersModule },
  { find: emptyAgain },
  { find: (used, failure) => remakeUnlessUnsafe(used, failure, true) },
  { find: (used, failure) => remakeUnlessUnsafe(used, failure, false) },
];

/** Whether a copy would likely succeed, and then fail in a task. */
export function isBetterNotCopied(used: UsedVariable): boolean {
  const { variable, value, user } = used;
  const isWrappedExports = variable && isObject(value) && isObject(peekMember(value, 'default'));
  const wrapped = isWrappedExports && disguisedImport(variable, analyseScript(user.script).syntax());
  return (wrapped && wrapped.via === 'require' && !isRunnersModule(user.script)) || needsPrivateState(used);
}

function importAfterAll({ variable, user: { script } }: UsedVariable, { error }: Failure): Detour | undefined {
  if (error instanceof Mocked) return undefined;
  const imported = variable && analyseScript(script).importBehind(variable);
  const node = imported && importFor(imported, script);
  return node && { kind: 'import', node };
}

function fromRunnersModule({ name, variable, user: { script } }: UsedVariable, { error }: Failure): Detour | undefined {
  const isModules = variable ? analyseScript(script).isTopLevel(variable) : name === 'exports';
  const applies = isModules && isRunnersHelper(script) && !(error instanceof Mocked);
  return applies ? { kind: 'import', node: variableUnderRunner(name, script) } : undefined;
}

/** The driver has filled it, and a task will fill its own. */
function emptyAgain({ variable, user }: UsedVariable): Detour | undefined {
  const analysis = analyseScript(user.script);
  if (!variable || !analysis.describe(variable).isBundledLazyState) return undefined;
  return laterWritesTo(variable).every((each) => fillsOnFirstUse(each, analysis.syntax()))
    ? { kind: 'empty' }
    : undefined;
}

/** Making a value again would hide what its closures do, so those must be safe too. */
function remakeUnlessUnsafe(used: UsedVariable, { error, inner }: Failure, isTopLevel: boolean): Detour | undefined {
  const detour = error instanceof AssignsOutside || error instanceof Mocked ? undefined : remake(used, isTopLevel);
  if (detour) for (const { value } of inner) checkSafeToRemake(value);
  return detour;
}
