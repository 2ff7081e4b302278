// The modules that code loads.
import type { AnyNode } from 'acorn';
import { IMPORT_STAND_IN } from '../../closures/analyse-function.js';
import { calledBy, fixedPath } from '../../closures/syntax.js';
import { fixedText, type Parents } from './uses.js';

export interface Load {
  /** `undefined` if it is computed. */
  specifier: string | undefined;
  node: AnyNode;
}

/** With the names that Afterglow, Vitest and esbuild give them. */
export const LOADERS = ['require', '__require', IMPORT_STAND_IN, '__vite_ssr_dynamic_import__'];

export function loadsIn(parents: Parents): Load[] {
  const nodes = [...parents.keys()];
  const loaders = new Set(LOADERS);
  const loads: Load[] = [];
  for (const node of nodes.filter(makesRequire)) {
    const parent = parents.get(node);
    if (parent?.type === 'VariableDeclarator' && parent.id.type === 'Identifier') loaders.add(parent.id.name);
    else if (parent?.type !== 'CallExpression' || parent.callee !== node) loads.push({ specifier: undefined, node });
  }
  for (const node of nodes) {
    if ('source' in node && node.source) loads.push({ specifier: fixedText(node.source), node });
    if (node.type !== 'CallExpression') continue;
    const { callee } = node;
    if (makesRequire(callee) || (callee.type === 'Identifier' && loaders.has(callee.name)))
      loads.push({ specifier: fixedText(node.arguments[0]), node });
  }
  return loads;
}

function makesRequire(node: AnyNode): boolean {
  return node.type === 'CallExpression' && fixedPath(calledBy(node))?.at(-1) === 'createRequire';
}
