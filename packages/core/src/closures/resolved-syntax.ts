import type { AnyNode } from 'acorn';
import { BoundedMap, remember } from '../support/remember.js';
import { parseFunction } from './analyse-function.js';
import { globalScopeOf, methodIn, type SyntaxVariable, walk } from './syntax.js';

/** A function's syntax tree, for following its values. */
export interface ResolvedSyntax {
  source: string;
  /** The function or class itself. */
  root: AnyNode;
  /** How far the tree's positions are ahead of those in the source. */
  offset: number;
  /** What each identifier refers to, if the function declares that itself. */
  variables: Map<AnyNode, SyntaxVariable>;
  /** Parents come before their children. */
  parents: Map<AnyNode, AnyNode | undefined>;
}

const syntaxes = new BoundedMap<string, ResolvedSyntax>(1000);

export function resolvedSyntax(source: string): ResolvedSyntax {
  return remember(syntaxes, source, () => {
    const { program, root: expression, offset } = parseFunction(source);
    const root = methodIn(expression)?.value ?? expression;
    const variables = new Map<AnyNode, SyntaxVariable>();
    const scopes = [globalScopeOf(program)];
    for (const scope of scopes) {
      scopes.push(...scope.childScopes);
      for (const { identifier, resolved } of scope.references) if (resolved) variables.set(identifier, resolved);
    }
    const parents = new Map<AnyNode, AnyNode | undefined>();
    walk(root, (node, parent) => Boolean(parents.set(node, parent)));
    return { source, root, offset, variables, parents };
  });
}
