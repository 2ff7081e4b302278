import type { AnyNode, CallExpression, NewExpression, Program, Property } from 'acorn';
import { lazy } from '../support/remember.js';
import { requireFromCore } from './core-folder.js';

/** The parts of eslint-scope's results that we use, with acorn's nodes. */
export interface SyntaxScope {
  block: AnyNode;
  upper: SyntaxScope | null;
  /** The function or script that it is part of. */
  variableScope: SyntaxScope;
  childScopes: SyntaxScope[];
  set: Map<string, SyntaxVariable>;
  references: SyntaxReference[];
  through: SyntaxReference[];
}

export interface SyntaxVariable {
  name: string;
  scope: SyntaxScope;
  defs: { type: string; name: AnyNode; node: AnyNode; parent?: AnyNode }[];
  references: SyntaxReference[];
}

interface SyntaxReference {
  identifier: AnyNode & { name: string };
  from: SyntaxScope;
  resolved: SyntaxVariable | null;
  init?: boolean;
  isWrite(): boolean;
}

// Loaded on first use, since most executors never parse anything.
const acorn = lazy(() => requireFromCore('acorn') as typeof import('acorn'));
const eslintScope = lazy(
  () => requireFromCore('eslint-scope') as { analyze(ast: Program, options: object): { globalScope: SyntaxScope } },
);

/** Parses leniently: V8 has accepted this text already, but perhaps only in the place that it was cut from. */
export function parse(text: string, sourceType: 'script' | 'module' = 'script'): Program {
  return acorn().parse(text, {
    ecmaVersion: 'latest',
    sourceType,
    ranges: true,
    allowHashBang: true,
    allowImportExportEverywhere: true,
    allowReturnOutsideFunction: true,
    allowSuperOutsideMethod: true,
    checkPrivateFields: false,
  });
}

export function tokensOf(text: string): string[] {
  return Array.from(acorn().tokenizer(text, { ecmaVersion: 'latest' }), ({ start, end }) => text.slice(start, end));
}

export function globalScopeOf(program: Program): SyntaxScope {
  const options = {
    ecmaVersion: 2025,
    sourceType: program.sourceType,
    optimistic: true,
    ignoreEval: true,
    fallback: 'iteration',
  };
  return eslintScope().analyze(program, options).globalScope;
}

/** Visits nodes, parents first. `visit` returns false to skip a node's children. */
export function walk(node: AnyNode, visit: (node: AnyNode, parent?: AnyNode) => boolean, parent?: AnyNode): void {
  if (!visit(node, parent)) return;
  for (const value of Object.values(node)) {
    for (const child of Array.isArray(value) ? value : [value]) {
      if (typeof child?.type === 'string') walk(child, visit, node);
    }
  }
}

/** A method is parsed inside an object literal. This finds it there, and gives `undefined` for any other function. */
export function methodIn(root: AnyNode): Property | undefined {
  const first = root.type === 'ObjectExpression' ? root.properties[0] : undefined;
  return first?.type === 'Property' ? first : undefined;
}

export function sourceOf(fn: unknown): string {
  return Function.prototype.toString.call(fn);
}

/** Whether it is that of a built-in or a bound function. */
export function isNativeSource(source: string): boolean {
  return source.endsWith('{ [native code] }');
}

/** `['a', 'b', 'c']` for `a.b.c`, or `undefined` for any other kind of expression. */
export function fixedPath(node: AnyNode): string[] | undefined {
  if (node.type === 'Identifier') return [node.name];
  if (node.type !== 'MemberExpression') return undefined;
  const [path, member] = [fixedPath(node.object), fixedName(node.property, node.computed)];
  return path && member !== undefined ? [...path, member] : undefined;
}

/** `a.b` for `a.b()`, and for the `(0, a.b)()` that compilers write. */
export function calledBy({ callee }: CallExpression | NewExpression): AnyNode {
  return callee.type === 'SequenceExpression' ? callee.expressions[callee.expressions.length - 1] : callee;
}

/** `b` for the declarator `a = b`. A function's or a class's declaration is its own value. */
export function declaredValue(declaration: AnyNode | undefined): AnyNode | undefined {
  return declaration?.type === 'VariableDeclarator' ? (declaration.init ?? undefined) : declaration;
}

/** `a` for `a.b[c]`. */
export function baseOf(node: AnyNode): AnyNode {
  return node.type === 'MemberExpression' ? baseOf(node.object) : node;
}

/** The name in `a.name`, `a['name']` or `{ name: … }`, if it is fixed. */
export function fixedName(key: AnyNode, computed: boolean): string | undefined {
  if (key.type === 'Literal') return String(key.value);
  return key.type === 'Identifier' && !computed ? key.name : undefined;
}

/** `[a]` and `[b, c]` for `{ a, b: { c } }`. */
export function pathsInPattern(pattern: AnyNode, path: string[]): string[][] {
  if (pattern.type !== 'ObjectPattern') return [path];
  return pattern.properties.flatMap((property) => {
    const member = property.type === 'Property' ? fixedName(property.key, property.computed) : undefined;
    return property.type === 'Property' && member !== undefined
      ? pathsInPattern(property.value, [...path, member])
      : [path];
  });
}

export interface Edit {
  start: number;
  end: number;
  text: string;
}

/** What an edit replaces is padded with blanks, to keep positions. Those of the edits are `offset` ahead. */
export function edited(source: string, edits: Edit[], offset = 0): string {
  let text = source;
  for (const { start, end, text: replacement } of edits.toSorted((a, b) => b.start - a.start)) {
    const blank = source.slice(start - offset, end - offset).replace(/[^\n]/g, ' ');
    text = text.slice(0, start - offset) + replacement + blank.slice(replacement.length) + text.slice(end - offset);
  }
  return text;
}
