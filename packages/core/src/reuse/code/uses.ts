// What code does with a variable. Only the parts of a value that it can reach have to count.
import type { AnyNode } from 'acorn';
import { fixedName, pathsInPattern, walk } from '../../closures/syntax.js';

export interface Use {
  /** The members that it follows: `['a', 'b']` for `variable.a.b`. What it finds there, it may use whole. */
  path: string[];
  /** Whether it only assigns to what it finds there, or calls that and drops the result. */
  isStatement?: boolean;
  call?: {
    /** Whether the holder of what it calls becomes `this`. */
    isMethod: boolean;
    /** The first argument, if that is fixed text. */
    text: string | undefined;
    /** The members that it reads of the result. `undefined` stands for the whole. */
    members: (string | undefined)[];
  };
}

export const WHOLE: Use[] = [{ path: [] }];

export type Parents = Map<AnyNode, AnyNode | undefined>;

export function parentsIn(root: AnyNode): Parents {
  const parents: Parents = new Map();
  walk(root, (node, parent) => Boolean(parents.set(node, parent)));
  return parents;
}

/** What is done with the value of `start`. */
export function usesOf(start: AnyNode, parents: Parents): Use[] {
  const path: string[] = [];
  let [node, parent] = [start, parents.get(start)];
  for (; parent; [node, parent] = [parent, parents.get(parent)]) {
    const member =
      parent.type === 'MemberExpression' && parent.object === node && fixedName(parent.property, parent.computed);
    if (typeof member === 'string') path.push(member);
    else if (!passesOn(parent, node)) break;
  }
  if (parent?.type === 'VariableDeclarator' && parent.init === node)
    return pathsInPattern(parent.id, path).map((each) => ({ path: each }));
  if (parent?.type === 'BinaryExpression' && parent.operator === 'in' && parent.left.type === 'Literal')
    return [{ path: [...path, String(parent.left.value)] }];
  if (parent?.type === 'CallExpression' && parent.callee === node) {
    const members = usesOf(parent, parents).map((use) => use.path[0]);
    const call = { isMethod: node.type !== 'SequenceExpression', text: fixedText(parent.arguments[0]), members };
    return [{ path, isStatement: isDropped(parent, parents), call }];
  }
  if (parent?.type === 'TaggedTemplateExpression')
    return [{ path, call: { isMethod: true, text: undefined, members: [undefined] } }];
  const isAssigned =
    parent?.type === 'UpdateExpression' || (parent?.type === 'AssignmentExpression' && parent.left === node);
  return [{ path, isStatement: parent && isAssigned && isDropped(parent, parents) }];
}

export function fixedText(node: AnyNode | undefined): string | undefined {
  if (node?.type === 'TemplateLiteral' && node.expressions.length === 0)
    return node.quasis[0].value.cooked ?? undefined;
  return node?.type === 'Literal' && typeof node.value === 'string' ? node.value : undefined;
}

/** As in `a?.b`, and in the `(0, a.b)()` that compilers write. */
function passesOn(parent: AnyNode, node: AnyNode): boolean {
  return (
    parent.type === 'ChainExpression' || (parent.type === 'SequenceExpression' && parent.expressions.at(-1) === node)
  );
}

function isDropped(node: AnyNode, parents: Parents): boolean {
  const parent = parents.get(node);
  if (parent && passesOn(parent, node)) return isDropped(parent, parents);
  return parent?.type === 'ExpressionStatement' || parent?.type === 'SequenceExpression';
}
