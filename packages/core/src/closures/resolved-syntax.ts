import type { AnyNode } from 'acorn';
import { BoundedMap, remember } from '../support/remember.js';
import { parseFunction } from './analyse-function.js';
import { globalScopeOf, methodIn, type SyntaxScope, type SyntaxVariable, walk } from './syntax.js';

/** A function's syntax tree, for following its values. */
export interface ResolvedSyntax {
  source: string;
  /** The function or class itself. */
  root: AnyNode;
  /** How far the tree's positions are ahead of those in the source. */
  offset: number;
  /** What each identifier refers to, if the function declares that itself. */
  variables: Map<AnyNode, SyntaxVariable>;
  /** The identifiers that refer to something outside it. */
  outerNames: (AnyNode & { name: string })[];
  /** Parents come before their children. */
  parents: Map<AnyNode, AnyNode | undefined>;
}

const syntaxes = new BoundedMap<string, ResolvedSyntax>(1000);

export function resolvedSyntax(source: string): ResolvedSyntax {
  return remember(syntaxes, source, () => {
    const { program, root: expression, offset } = parseFunction(source);
    const root = methodIn(expression)?.value ?? expression;
    return { source, offset, ...resolveNames(root, globalScopeOf(program)) };
  });
}

export function resolveNames(root: AnyNode, global: SyntaxScope): Omit<ResolvedSyntax, 'source' | 'offset'> {
  const variables = new Map<AnyNode, SyntaxVariable>();
  const scopes = [global];
  for (const scope of scopes) {
    scopes.push(...scope.childScopes);
    for (const { identifier, resolved } of scope.references) if (resolved) variables.set(identifier, resolved);
  }
  const parents = new Map<AnyNode, AnyNode | undefined>();
  walk(root, (node, parent) => Boolean(parents.set(node, parent)));
  return { root, variables, outerNames: global.through.map(({ identifier }) => identifier), parents };
}

export function isFunctionNode({ type }: AnyNode): boolean {
  return /^(?:Function(?:Declaration|Expression)|ArrowFunctionExpression)$/.test(type);
}

/** The node's parent, that one's parent, and so on. */
export function ancestorsOf(node: AnyNode, { parents }: Pick<ResolvedSyntax, 'parents'>): AnyNode[] {
  const ancestors: AnyNode[] = [];
  for (let outer = parents.get(node); outer; outer = parents.get(outer)) ancestors.push(outer);
  return ancestors;
}

export function isWithin(node: Pick<AnyNode, 'start' | 'end'>, outer: Pick<AnyNode, 'start' | 'end'>): boolean {
  return outer.start <= node.start && node.end <= outer.end;
}
