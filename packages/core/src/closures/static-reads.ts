import type { AnyNode } from 'acorn';
import { remember } from '../support/remember.js';
import { type InspectedFunction, peekMember, valueOfVariable, writtenPath } from './inspected-function.js';
import { resolvedSyntax } from './resolved-syntax.js';
import { isUsersScript } from './scripts.js';
import { baseOf, fixedPath, sourceOf } from './syntax.js';

type MemberPaths = Map<unknown, Map<PropertyKey, string>>;

/** What the user's functions use by a fixed path from a variable, such as `config.db.prepare`. */
export class StaticReads {
  readonly #wholes = new Map<unknown, string>();
  readonly #read: MemberPaths = new Map();
  readonly #assigned: MemberPaths = new Map();

  /** `root` is the value that is being sent, which is used as a whole, and has no name. */
  constructor(root: unknown, functions: Iterable<InspectedFunction>) {
    this.#wholes.set(root, '');
    for (const inspected of functions) {
      if (!isUsersScript(inspected.script)) continue;
      const { parents, variables } = resolvedSyntax(sourceOf(inspected.fn));
      for (const [node, parent] of parents) {
        const path = parent && !isPartOfPath(node, parent) && !variables.has(baseOf(node)) && fixedPath(node);
        const isAssigned = parent?.type === 'AssignmentExpression' && parent.left === node;
        if (path) this.#follow(valueOfVariable(inspected, path[0]), path, isAssigned);
      }
    }
  }

  /** The path by which `value` is used as a whole, as when it is passed on. */
  pathTo(value: unknown): string | undefined {
    return this.#wholes.get(value);
  }

  /** The path of `holder`, if this member is read from it. */
  pathReading(holder: object, key: PropertyKey): string | undefined {
    return this.#read.get(holder)?.get(key);
  }

  /** The path of `holder`, if this member of it is assigned to. */
  pathAssigning(holder: object, key: PropertyKey): string | undefined {
    return this.#assigned.get(holder)?.get(key);
  }

  #follow(variable: unknown, path: string[], isAssigned: boolean): void {
    let value = variable;
    for (let depth = 1; depth < path.length; depth++) {
      const paths = isAssigned && depth === path.length - 1 ? this.#assigned : this.#read;
      remember(paths, value, () => new Map()).set(path[depth], writtenPath(path.slice(0, depth)));
      value = peekMember(value, path[depth]);
    }
    if (!isAssigned) this.#wholes.set(value, writtenPath(path));
  }
}

/** True for `a` and `b` in `a.b`, and for `b` in `{ b: 1 }`: none of these is a whole path from a variable. */
function isPartOfPath(node: AnyNode, parent: AnyNode): boolean {
  if (parent.type === 'MemberExpression')
    return parent.property === node ? !parent.computed : fixedPath(parent) !== undefined;
  return 'key' in parent && 'computed' in parent && parent.key === node && !parent.computed && parent.value !== node;
}
