// The declarations that have to run again to make a constant: its own, and those of variables that cannot be read.
import type { AnyNode } from 'acorn';
import { remember } from '../../support/remember.js';
import { analyseScript, type ScriptAnalysis } from '../analyse-script.js';
import { laterWritesTo } from '../declarations.js';
import type { Scope } from '../inspector.js';
import { isFunctionNode, isWithin, type ResolvedSyntax } from '../resolved-syntax.js';
import { declaredValue, type SyntaxVariable, walk } from '../syntax.js';
import { Obstacle, type UsedVariable, unlessObstacle } from './detour.js';
import { hazardsIn, isAwaited, partsRunAtOnce, usesOuterThis } from './running-again.js';
import { scopeHolding, scopeOfRunningCall } from './visible-variables.js';

export interface Slice {
  /** What declares each of its variables: a declarator, a function, a class, or the only assignment. */
  declarations: Map<SyntaxVariable, AnyNode>;
  /** The other variables that those use, each with its scope if it can be read. */
  inputs: Map<SyntaxVariable, Scope | undefined>;
  /** The parts that run at once, and not only when a function that they make is called later. */
  runsAtOnce: AnyNode[];
}

/** A module's own, which an executor is given without their values. */
const MODULE_VARIABLE = /^(?:__vite_ssr_(?:import_meta|dynamic_import)__|require|__dirname|__filename)$/;

/**
 * Throws an `Obstacle`. A variable that only a running call can show is taken from there if it `wantsValue`, or cannot be
 * declared again. Any other is declared again even so, since V8 may hide it in one run and not in the next.
 */
export function sliceFor(
  root: SyntaxVariable,
  used: UsedVariable,
  wantsValue: (variable: SyntaxVariable) => boolean,
): Slice {
  const analysis = analyseScript(used.user.script);
  const syntax = analysis.syntax();
  const isRepeatable = (variable: SyntaxVariable): boolean => {
    const declaration = unlessObstacle(() => declarationToRun(variable, syntax, false));
    return (
      declaration !== undefined &&
      hazardsIn(partsRunAtOnce([declaration], syntax), analysis).length === 0 &&
      !wantsValue(variable)
    );
  };
  const declarations = new Map([[root, declarationToRun(root, syntax, true)]]);
  const inputs = new Map<SyntaxVariable, Scope | undefined>();
  for (const declaration of declarations.values()) {
    for (const variable of variablesIn(declaration, syntax)) {
      if (declarations.has(variable) || inputs.has(variable)) continue;
      const isImported = isImport(variable, analysis);
      const scope =
        scopeHolding(variable, used.user) ??
        (isImported || isRepeatable(variable) ? undefined : scopeOfRunningCall(variable, used));
      if (isImported || (scope && !leadsTo(root, variable, syntax))) inputs.set(variable, scope);
      else declarations.set(variable, declarationToRun(variable, syntax, scope !== undefined));
    }
  }
  const names = [...declarations.keys(), ...inputs.keys()].map(({ name }) => name);
  const twice = names.find((name, at) => names.indexOf(name) !== at);
  if (twice) throw new Obstacle(`it needs two variables named "${twice}"`, `Rename one of them.`);
  return { declarations, inputs, runsAtOnce: partsRunAtOnce([...declarations.values()], syntax) };
}

/** The declarations and imports that these statements need. Throws an `Obstacle`. */
export function sliceBehind(statements: AnyNode[], analysis: ScriptAnalysis): Slice {
  const syntax = analysis.syntax();
  const { declarations, inputs }: Omit<Slice, 'runsAtOnce'> = { declarations: new Map(), inputs: new Map() };
  const parts = new Set(statements);
  for (const part of parts) {
    for (const variable of variablesIn(part, syntax)) {
      if (isImport(variable, analysis)) inputs.set(variable, undefined);
      else parts.add(remember(declarations, variable, () => declarationToRun(variable, syntax, false)));
    }
  }
  return { declarations, inputs, runsAtOnce: partsRunAtOnce([...parts], syntax) };
}

/** Whether its declaration only writes out a function, or a class with no static fields. */
export function isWrittenOut({ defs: [definition] }: SyntaxVariable): boolean {
  const made = definition?.type === 'Parameter' ? undefined : declaredValue(definition?.node);
  if (made?.type !== 'ClassDeclaration' && made?.type !== 'ClassExpression')
    return Boolean(made && isFunctionNode(made));
  return !made.body.body.some((member) => member.type === 'PropertyDefinition' && member.static);
}

function isImport(variable: SyntaxVariable, analysis: ScriptAnalysis): boolean {
  const isGiven = variable.defs[0]?.type === 'Parameter' && MODULE_VARIABLE.test(variable.name);
  return isGiven || Boolean(analysis.importBehind(variable));
}

function declarationToRun(variable: SyntaxVariable, syntax: ResolvedSyntax, hasValue: boolean): AnyNode {
  const { name, defs } = variable;
  const declaration = declarationOf(variable, syntax, hasValue);
  if (!declaration) {
    const isReassigned = laterWritesTo(variable).length > 0 || defs.length > 1;
    const source = defs[0]?.type === 'Parameter' ? 'a caller' : 'a loop or a similar statement';
    throw new Obstacle(
      isReassigned ? `"${name}" is assigned to after its declaration` : `the value of "${name}" comes from ${source}`,
    );
  }
  if (isAwaited(declaration)) throw new Obstacle(`the value of "${name}" is awaited`);
  if (usesOuterThis(declaration))
    throw new Obstacle(`the declaration of "${name}" uses "this"`, 'Write const { field } = this first, and use that.');
  return declaration;
}

/** An assignment counts if it is the only one and is known to have run, as where a bundler has moved it. */
function declarationOf(variable: SyntaxVariable, { parents }: ResolvedSyntax, hasValue: boolean): AnyNode | undefined {
  const [{ type, node } = { type: '', node: undefined }, second] = variable.defs;
  const writes = laterWritesTo(variable);
  if (!node || second) return undefined;
  if (type === 'FunctionName' || type === 'ClassName') return writes.length === 0 ? node : undefined;
  if (node.type !== 'VariableDeclarator' || /^For(?:In|Of)/.test(parents.get(parents.get(node) ?? node)?.type ?? ''))
    return undefined;
  if (writes.length === 0) return node;
  const assignment = !node.init && hasValue && writes.length === 1 ? parents.get(writes[0]) : undefined;
  return assignment?.type === 'AssignmentExpression' && assignment.operator === '=' ? assignment : undefined;
}

/** Those that are declared outside `part`. */
function variablesIn(part: AnyNode, { variables }: ResolvedSyntax): Set<SyntaxVariable> {
  const found = new Set<SyntaxVariable>();
  walk(part, (node) => {
    const variable = variables.get(node);
    if (variable && !isWithin(variable.scope.block, part)) found.add(variable);
    return true;
  });
  return found;
}

/** Whether a copy of `start` would hold `root`, as that of a function does which calls itself through its cache. */
function leadsTo(root: SyntaxVariable, start: SyntaxVariable, syntax: ResolvedSyntax): boolean {
  const reached = new Set([start]);
  for (const variable of reached) {
    const declaration = declarationOf(variable, syntax, true);
    for (const next of declaration ? variablesIn(declaration, syntax) : []) reached.add(next);
  }
  return reached.has(root);
}
