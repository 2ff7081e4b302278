// A statement such as `dayjs.locale(name)` puts a setting into a package, where no value of the user's shows it.
import type { AnyNode, Program } from 'acorn';
import { isFunctionNode } from '../../closures/resolved-syntax.js';
import { baseOf, walk } from '../../closures/syntax.js';
import type { Load } from './loads.js';
import { type Parents, parentsIn } from './uses.js';

/** The specifiers of the modules that a file's statements call or assign to as it loads, also in functions that they call. */
export function configuredBy(program: Program, loads: Load[], parents: Parents): string[] {
  const specifiers = new Map<string, string>();
  for (const { specifier, node } of loads)
    for (const name of specifier ? namesBoundTo(node, parents) : []) specifiers.set(name, specifier ?? '');
  const bodies = new Map([...parents.keys()].flatMap(namedBodyOf));
  const configured = new Set<string>();
  const running = new Set<AnyNode>([program]);
  for (const body of running) {
    walk(body, (node, parent) => {
      const target = node.type === 'CallExpression' ? node.callee : node.type === 'AssignmentExpression' && node.left;
      const base = target && baseOf(target);
      const name = base && base.type === 'Identifier' ? base.name : '';
      const [specifier, called] = [specifiers.get(name), bodies.get(name)];
      const outer = parent?.type === 'AwaitExpression' ? parents.get(parent) : parent;
      if (specifier && (!outer || outer.type === 'ExpressionStatement')) configured.add(specifier);
      if (called) running.add(called);
      return !isFunctionNode(node);
    });
  }
  return [...configured];
}

function namesBoundTo(load: AnyNode | undefined, parents: Parents): string[] {
  if (!load || isFunctionNode(load)) return [];
  if (load.type === 'ImportDeclaration') return load.specifiers.map(({ local }) => local.name);
  if (load.type !== 'VariableDeclarator') return namesBoundTo(parents.get(load), parents);
  return [...parentsIn(load.id).keys()].flatMap((node) => (node.type === 'Identifier' ? node.name : []));
}

function namedBodyOf(node: AnyNode): [name: string, body: AnyNode][] {
  const [id, fn] =
    node.type === 'VariableDeclarator'
      ? [node.id, node.init]
      : node.type === 'FunctionDeclaration'
        ? [node.id, node]
        : [];
  return id?.type === 'Identifier' && fn && 'body' in fn && isFunctionNode(fn) ? [[id.name, fn.body]] : [];
}
