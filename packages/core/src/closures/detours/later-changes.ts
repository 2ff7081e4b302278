// Running a declaration again gives the value as it was at first. This finds the statements that may have changed it.
// What it misses, `remade-outline.ts` may find.
import type { AnyNode, CallExpression } from 'acorn';
import { analyseScript } from '../analyse-script.js';
import { laterWritesTo } from '../declarations.js';
import { ARRAY_CHANGE, isAssignedTo } from '../effects.js';
import type { InspectedFunction } from '../inspected-function.js';
import { ancestorsOf, isFunctionNode, isWithin, type ResolvedSyntax } from '../resolved-syntax.js';
import { originalPlace } from '../source-maps.js';
import { calledBy, declaredValue, fixedName, type SyntaxVariable } from '../syntax.js';
import type { Change } from './detour.js';
import { isWrittenOut, type Slice } from './slice.js';

/** Methods that are called for what they do to their object. */
const CHANGING =
  /^(?:(?:set|add|register|define|enable|disable|remove|config|load|init)(?:[A-Z]\w*|ure)?|use|on|once|delete|append|update|extend)$/;
/** Methods whose result may be dropped though they change nothing that a task could notice. */
const HARMLESS =
  /^(?:trace|debug|info|log|warn|error|fatal|flush|close|end|destroy|dispose|clear|forEach|foreach|then|catch|finally|list|retrieve|ping|(?:to|get)[A-Z]\w*|(?:safeP|p)arse\w*|(?:assert|check|validate|expect)\w*)$/;
/** Methods that keep or show their argument, and leave it as it is. */
const KEEPS_ARGUMENT = /^(?:push|add\w*|use|register\w*|dir|table|write|send|freeze)$/;

/** `sure` for an assignment or the like, and `likely` for a call whose result is dropped. */
type Kind = 'sure' | 'likely';

/** The first of the slice's declarations is the constant's, and `user` is the function that uses it. */
export function changesTo({ declarations, inputs, runsAtOnce }: Slice, user: InspectedFunction): Change[] {
  const { script } = user;
  const analysis = analyseScript(script);
  const syntax = analysis.syntax();
  const [root] = declarations.values();
  const atOnce = new Set(runsAtOnce);
  const change = ({ name }: SyntaxVariable, site: AnyNode, kind: Kind): Change => {
    const { lineNumber, columnNumber } = analysis.positionOf(site.start);
    const place = originalPlace(script, lineNumber + 1, columnNumber + 1);
    const hasRun =
      site.start < analysis.offsetOf(user.position) && functionAround(site, syntax) === functionAround(root, syntax);
    const verb = kind === 'sure' ? 'is changed' : 'may be changed';
    return { offset: site.start, description: `"${name}" ${verb} at ${place}`, isSure: kind === 'sure' && hasRun };
  };
  const isRunAgain = (site: AnyNode): boolean => [...declarations.values()].some((each) => isWithin(site, each));

  const ofDeclared = [...declarations.keys()].flatMap((variable) =>
    sitesOf(variable, syntax).flatMap(([site, kind]) => (isRunAgain(site) ? [] : change(variable, site, kind))),
  );
  // An input is copied as it is now, but the declaration may have seen it as it was before.
  const seenAtOnce = [...inputs.keys()].filter(
    (variable) =>
      !analysis.describe(variable).imported && variable.references.some(({ identifier }) => atOnce.has(identifier)),
  );
  const ofInputs = seenAtOnce.flatMap((variable) => {
    const writes = laterWritesTo(variable).map((site): [AnyNode, Kind] => [site, 'sure']);
    const isSetOnce = writes.length === 1 && !variable.references.some(({ init }) => init);
    return [...(isSetOnce ? [] : writes), ...sitesOf(variable, syntax)].flatMap(([site, kind]) =>
      kind === 'sure' && !comesBefore(site, root, syntax) && (atOnce.has(site) || !isRunAgain(site))
        ? change(variable, site, kind)
        : [],
    );
  });
  return [...ofDeclared, ...ofInputs];
}

export function mayBeChanged(variable: SyntaxVariable, syntax: ResolvedSyntax): boolean {
  return sitesOf(variable, syntax).length > 0;
}

function sitesOf(variable: SyntaxVariable, syntax: ResolvedSyntax, seen = new Set([variable])): [AnyNode, Kind][] {
  const declarator = variable.defs[0]?.node;
  const made = declarator?.type === 'VariableDeclarator' ? declarator.init?.type : undefined;
  if (/Literal$|^(?:Binary|Unary)/.test(made ?? '') && laterWritesTo(variable).length === 0) return [];
  return variable.references.flatMap(({ identifier }): [AnyNode, Kind][] => {
    const kind = kindOfChange(identifier, syntax, seen);
    return kind === 'sure' || (kind && !isWrittenOut(variable)) ? [[identifier, kind]] : [];
  });
}

function kindOfChange(use: AnyNode, syntax: ResolvedSyntax, seen: Set<SyntaxVariable>): Kind | undefined {
  const methods: string[] = [];
  let node = use;
  for (let parent = syntax.parents.get(node); parent; [node, parent] = [parent, syntax.parents.get(parent)]) {
    if (parent.type === 'CallExpression' && parent.callee === node) {
      if (node !== use) methods.push(calledName(node));
      // It is a function, and this is its result.
      else return undefined;
      if (methods.length === 1 && ARRAY_CHANGE.test(methods[0])) return 'sure';
    } else if (parent.type === 'CallExpression') {
      return methods.length === 0 ? changeToArgument(parent, node, syntax, seen) : undefined;
    } else if (parent.type === 'MemberExpression' && parent.object === node) {
      if (methods.length === 0 && isAssignedTo(parent, syntax.parents)) return 'sure';
    } else if (parent.type !== 'ChainExpression') break;
  }
  if (methods.length === 0 || HARMLESS.test(methods.at(-1) ?? '')) return undefined;
  const isArrowsBody = syntax.parents.get(node)?.type === 'ArrowFunctionExpression';
  if (!isDropped(node, syntax))
    return isArrowsBody && /^(?:set|use|register\w*)$/.test(methods[0]) && methods.length === 1 ? 'likely' : undefined;
  return CHANGING.test(methods[0]) ? 'sure' : 'likely';
}

/** The script's own functions are looked into. Any other is likely to change its first argument if its result is dropped. */
function changeToArgument(
  call: CallExpression,
  argument: AnyNode,
  syntax: ResolvedSyntax,
  seen: Set<SyntaxVariable>,
): Kind | undefined {
  const at = (call.arguments as AnyNode[]).indexOf(argument);
  const parameter = parameterOf(calledBy(call), at, syntax);
  if (parameter)
    return !seen.has(parameter) && sitesOf(parameter, syntax, seen.add(parameter))[0] ? 'likely' : undefined;
  const name = calledName(calledBy(call));
  if (at === 0 && /^(?:assign|defineProperty|defineProperties)$/.test(name)) return 'sure';
  const isAwaited = syntax.parents.get(call)?.type === 'AwaitExpression';
  const isGivenAway = calledBy(call).type === 'MemberExpression' && KEEPS_ARGUMENT.test(name);
  const isForEffect = isDropped(call, syntax) && !isAwaited && !isGivenAway && !HARMLESS.test(name);
  return at === 0 && argument.type === 'Identifier' && isForEffect ? 'likely' : undefined;
}

function parameterOf(callee: AnyNode, at: number, { variables }: ResolvedSyntax): SyntaxVariable | undefined {
  const fn = declaredValue(variables.get(callee)?.defs[0]?.node);
  const parameter = fn && 'params' in fn ? fn.params[at] : undefined;
  return parameter && [...variables.values()].find(({ defs }) => defs[0]?.name === parameter);
}

/** `b` for `a.b`. */
function calledName(callee: AnyNode): string {
  return (
    (callee.type === 'MemberExpression' ? fixedName(callee.property, callee.computed) : fixedName(callee, false)) ?? ''
  );
}

/** A minifier joins statements with commas, and turns `if` into `&&`. */
function isDropped(node: AnyNode, syntax: ResolvedSyntax): boolean {
  const parent = syntax.parents.get(node);
  if (parent?.type === 'SequenceExpression' && parent.expressions.at(-1) !== node) return true;
  const isTest =
    parent?.type === 'LogicalExpression'
      ? parent.left === node
      : parent?.type === 'ConditionalExpression' && parent.test === node;
  const passesOn = !isTest && /^(?:Await|Chain|Sequence|Logical|Conditional)Expression$/.test(parent?.type ?? '');
  return parent && passesOn ? isDropped(parent, syntax) : parent?.type === 'ExpressionStatement';
}

function functionAround(node: AnyNode, syntax: ResolvedSyntax): AnyNode | undefined {
  return ancestorsOf(node, syntax).find(isFunctionNode);
}

/** Whether `site` cannot run once `declaration` has. */
function comesBefore(site: AnyNode, declaration: AnyNode, syntax: ResolvedSyntax): boolean {
  const around = ancestorsOf(declaration, syntax);
  const fn = functionAround(site, syntax);
  const isInOneLoop = around.some((each) => /^(?:For|While|DoWhile)/.test(each.type) && isWithin(site, each));
  return site.end <= declaration.start && !isInOneLoop && (!fn || around.includes(fn));
}
