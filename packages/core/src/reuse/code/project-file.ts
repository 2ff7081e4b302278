// What one of the user's own files says.
import { createRequire } from 'node:module';
import type { AnyNode, Program } from 'acorn';
import { specifiersIn } from '../../closures/imports-of.js';
import { baseOf, fixedPath, parse } from '../../closures/syntax.js';
import { digestOf } from '../../support/digest.js';
import { BoundedMap, lazy, remember } from '../../support/remember.js';
import { loadsIn } from './loads.js';
import { digestSyntax } from './syntax-digest.js';
import { type Parents, parentsIn, type Use, usesOf, WHOLE } from './uses.js';

export interface ProjectFile {
  /** Comments, layout and types do not count. */
  digest: string;
  /** The specifiers of what it loads, at once or in one of its functions. `undefined` for one that is computed. */
  loads: { specifier: string | undefined; isInFunction: boolean }[];
  /** All that it does with `process`. */
  processUses: Use[];
  /** The environment variables that it reads as it loads. */
  readAtLoad: string[];
  /** Those among them that it passes on in a statement such as `dayjs.locale(name)`, to where no value of its own shows them. */
  passedOnAtLoad: string[];
}

const NO_CODE = { loads: [], processUses: [], readAtLoad: [], passedOnAtLoad: [] };
const FUNCTION = /^(Function(Declaration|Expression)|ArrowFunctionExpression)$/;

const swc = lazy(() => createRequire(import.meta.url)('@swc/wasm-typescript') as typeof import('@swc/wasm-typescript'));
const known = new BoundedMap<string, ProjectFile>(5000);

export function readProjectFile(file: string, content: Buffer): ProjectFile {
  const digest = digestOf(content);
  const [ending] = /\.[cm]?[jt]sx?$/.exec(file) ?? [];
  if (!ending) return { digest, ...NO_CODE };
  return remember(known, digest + ending, () => {
    const text = content.toString();
    try {
      return describe(parseModule(ending.includes('ts') ? withoutTypes(text, file) : text));
    } catch {
      // JSX or a decorator. Every byte counts, and so may every variable and every module.
      const loads = specifiersIn(text).map((specifier) => ({ specifier, isInFunction: false }));
      return { digest, ...NO_CODE, loads, processUses: text.includes('process') ? WHOLE : [] };
    }
  });
}

function withoutTypes(text: string, filename: string): string {
  return swc().transformSync(text, { mode: 'transform', filename, transform: { noEmptyExport: true } }).code;
}

function parseModule(text: string): Program {
  try {
    return parse(text, 'module');
  } catch {
    return parse(text, 'script');
  }
}

function describe(program: Program): ProjectFile {
  const parents = parentsIn(program);
  const ancestorsOf = (node: AnyNode | undefined): AnyNode[] => (node ? [node, ...ancestorsOf(parents.get(node))] : []);
  const isInFunction = (node: AnyNode): boolean => ancestorsOf(node).some(({ type }) => FUNCTION.test(type));
  const loads = loadsIn(parents);
  const variables = [...parents.keys()]
    .filter((node) => node.type === 'Identifier')
    .filter((node) => isVariable(node, parents));
  const processes = [...parents.keys()].filter((node) =>
    node.type === 'MemberExpression'
      ? /^global(This)?\.process$/.test(fixedPath(node)?.join('.') ?? '')
      : node.type === 'Identifier' && node.name === 'process' && isVariable(node, parents),
  );
  const namesIn = (node: AnyNode): string[] =>
    usesOf(node, parents).flatMap(({ path }) => (path[0] === 'env' && path[1]) || []);
  const atLoad = processes.filter((node) => !isInFunction(node));
  const isPassedOn =
    atLoad.length > 0
      ? passedOnIn(
          variables.filter((node) => !isInFunction(node)),
          ancestorsOf,
        )
      : () => false;
  const importsProcess = loads.some(({ specifier }) => /^(node:)?process$/.test(specifier ?? ''));
  return {
    digest: digestSyntax(program),
    loads: loads.map(({ specifier, node }) => ({ specifier, isInFunction: isInFunction(node) })),
    processUses: importsProcess ? WHOLE : processes.flatMap((node) => usesOf(node, parents)),
    readAtLoad: atLoad.flatMap(namesIn),
    passedOnAtLoad: atLoad.filter(isPassedOn).flatMap(namesIn),
  };
}

/** Tells whether a node is in a statement that calls something, or in the value of a variable that is used in one. */
function passedOnIn(
  variables: (AnyNode & { name: string })[],
  ancestorsOf: (node: AnyNode) => AnyNode[],
): (node: AnyNode) => boolean {
  const names = new Set<string>();
  const declaresOne = (pattern: AnyNode): boolean =>
    [...parentsIn(pattern).keys()].some((each) => each.type === 'Identifier' && names.has(each.name));
  const isPassedOn = (node: AnyNode): boolean =>
    ancestorsOf(node).some((each) => (each.type === 'VariableDeclarator' ? declaresOne(each.id) : isSetting(each)));
  // A variable is declared before it is used, so one pass from the end follows them all.
  for (const variable of variables.toReversed()) if (isPassedOn(variable)) names.add(variable.name);
  return isPassedOn;
}

function isSetting(node: AnyNode): boolean {
  if (node.type !== 'ExpressionStatement') return false;
  const call = node.expression.type === 'AwaitExpression' ? node.expression.argument : node.expression;
  const base = call.type === 'CallExpression' ? baseOf(call.callee) : undefined;
  return base !== undefined && !(base.type === 'Identifier' && /^(console|assert)$/.test(base.name));
}

/** As opposed to the name of a member. */
function isVariable(node: AnyNode, parents: Parents): boolean {
  const parent = parents.get(node);
  if (parent?.type === 'MemberExpression' && parent.property === node) return parent.computed;
  return !(
    parent &&
    'computed' in parent &&
    'key' in parent &&
    parent.key === node &&
    !parent.computed &&
    parent.value !== node
  );
}
