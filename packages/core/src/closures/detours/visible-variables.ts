// V8 keeps a variable within reach only if some function uses it, or if a module imports or exports it.
import { analyseScript } from '../analyse-script.js';
import type { InspectedFunction } from '../inspected-function.js';
import { runningCalls, type Scope } from '../inspector.js';
import type { SyntaxVariable } from '../syntax.js';
import { Obstacle, type UsedVariable } from './detour.js';

/** The scope of `user` that holds the variable, even if an inner one has the same name. `undefined` if none does. */
export function scopeHolding(
  variable: SyntaxVariable,
  { script, position, scopes }: InspectedFunction,
): Scope | undefined {
  const { name } = variable;
  const declared = analyseScript(script).variablesNamed(name, position);
  const at = declared.indexOf(variable);
  if (at < 0) return undefined;
  const holding = scopes.filter(({ description, object }) => description !== 'Global' && Object.hasOwn(object, name));
  const others = declared.filter((each) => each !== variable && isKept(each));
  if (holding.length === others.length) return undefined;
  if (holding.length === others.length + 1) return holding[others.filter((each) => declared.indexOf(each) < at).length];
  throw new Obstacle(`it needs "${name}", and several variables have that name`, `Rename one of them.`);
}

function isKept({ scope, defs, references }: SyntaxVariable): boolean {
  return defs[0]?.type === 'ImportBinding' || references.some(({ from }) => from.variableScope !== scope.variableScope);
}

/** Any other variable can be read while its function is running, if that is the call which made the constant. */
export function scopeOfRunningCall(variable: SyntaxVariable, { name, value, user }: UsedVariable): Scope | undefined {
  const analysis = analyseScript(user.script);
  const call = runningCalls(user.script.id, [variable.name, name]).find(
    ({ position, values }) =>
      analysis.functionAt(position) === variable.scope.variableScope &&
      analysis.variablesNamed(variable.name, position)[0] === variable &&
      (analysis.isTopLevel(variable) || values[1] === value),
  );
  return call?.values[0] === undefined
    ? undefined
    : { description: 'Local', object: { [variable.name]: call.values[0] } };
}
