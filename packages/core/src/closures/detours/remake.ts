// A constant that cannot be copied is made again in each executor, by a function that is cut from the user's script.

import type { AnyNode } from 'acorn';
import { isObjectOrFunction } from '../../codec/objects.js';
import { analyseFunction } from '../analyse-function.js';
import { analyseScript } from '../analyse-script.js';
import { evaluate } from '../compile.js';
import { NONDETERMINISTIC } from '../effects.js';
import { tryGet } from '../importable.js';
import { type InspectedFunction, peekMember } from '../inspected-function.js';
import { calledBy, fixedPath, type SyntaxVariable } from '../syntax.js';
import { checkSafeToRemake } from './connections.js';
import { type Detour, Obstacle, type UsedVariable } from './detour.js';
import { changesTo } from './later-changes.js';
import { bindingsFor } from './maker-inputs.js';
import { isWrittenOut, type Slice, sliceFor } from './slice.js';
import { scopeHolding } from './visible-variables.js';

/** Calls with no arguments by which date libraries read the clock. */
const READS_CLOCK = /(?:^|\.|_)(?:now|today|utc|local|dayjs|moment|Date|uuid\w*|nanoid|v4|v7)(?:\.default)?$/;

const LOGGING_METHODS = ['debug', 'info', 'warn', 'error'];

/** As in `const a = exports.a = …`. */
const BABELS_EXPORT = /(?<=^[\w$]+ = )exports\.[\w$]+ = /;

/** `undefined` if it is no constant of the kind that is asked for. Throws an `Obstacle`. */
export function remake({ name, variable, value, user }: UsedVariable, isTopLevel: boolean): Detour | undefined {
  const analysis = analyseScript(user.script);
  if (!variable && name === 'exports')
    throw new Obstacle(
      'the compiler has turned it into a field of exports',
      'Declare it as a plain const, and export it with export { … }.',
    );
  if (!variable || analysis.isTopLevel(variable) !== isTopLevel) return undefined;
  if ((isWrittenOut(variable) && variable.defs[0].type !== 'Parameter') || analysis.describe(variable).imported)
    return undefined;
  checkSafeToRemake(value);
  const slice = sliceFor(variable, user);
  // A logger may well be given an id or a level, and neither changes a record.
  const mattersToRecords = !LOGGING_METHODS.every((name) => typeof peekMember(value, name) === 'function');
  if (mattersToRecords) checkRepeatable(slice, analysis.syntax().source);
  const changes = changesTo(slice, user).map((each) => ({ ...each, isSure: each.isSure && mattersToRecords }));
  const declared = declaredWith(variable, slice);
  const made = declared
    .map((each) => tryGet(scopeHolding(each, user)?.object ?? {}, each.name))
    .find(isObjectOrFunction);
  return {
    kind: 'remake',
    maker: { ...makerOf(slice, declared, user), name, made: made ?? value, changes },
  };
}

function checkRepeatable({ runsAtOnce }: Slice, source: string): void {
  for (const node of runsAtOnce) {
    if (node.type !== 'CallExpression' && node.type !== 'NewExpression') continue;
    const name = fixedPath(calledBy(node))?.join('.') ?? '';
    if (NONDETERMINISTIC.test(name) || (node.arguments.length === 0 && READS_CLOCK.test(name)))
      throw new Obstacle(
        `${source.slice(node.start, node.end).slice(0, 60)} would give each another value`,
        'Give the function that part as plain data, such as a number, and make the rest inside the function.',
      );
  }
}

/** All the variables of its declaration, as in `const { get, set } = makeStore()`. */
function declaredWith(variable: SyntaxVariable, { declarations }: Slice): SyntaxVariable[] {
  const declaration = declarations.get(variable);
  return [...variable.scope.set.values()].filter((each) => each === variable || each.defs[0]?.node === declaration);
}

/** Its declarations keep their lines, so that a stack trace points into the user's file. */
function makerOf(slice: Slice, returned: SyntaxVariable[], user: InspectedFunction): InspectedFunction {
  const analysis = analyseScript(user.script);
  const { source } = analysis.syntax();
  const declarations = [...new Set(slice.declarations.values())].sort((a, b) => a.start - b.start);
  const lineOf = (offset: number): number => analysis.positionOf(offset).lineNumber;
  const statements = declarations.map((each, at) => {
    const gap = '\n'.repeat(Math.max(0, lineOf(each.start) - lineOf(declarations[at - 1]?.end ?? each.start)));
    return `${gap}${keywordOf(each)}${source.slice(each.start, each.end).replace(BABELS_EXPORT, '')};`;
  });
  const text = `() => { ${statements.join('')} return { ${returned.map(({ name }) => name).join(', ')} }; }`;
  const { text: runnable, variables } = analyseFunction(text);
  return {
    ...user,
    // It is never called here, so its variables need not exist.
    fn: evaluate(runnable),
    start: analysis.positionOf(declarations[0].start),
    bindings: bindingsFor(variables.keys(), slice, user),
  };
}

function keywordOf({ type }: AnyNode): string {
  return type === 'VariableDeclarator' || type === 'AssignmentExpression' ? 'var ' : '';
}
