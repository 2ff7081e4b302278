// A function that reads only `req.query.n` can do with `{ query: { n } }` in place of `req`.
import type { AnyNode } from 'acorn';
import { isObjectOrFunction } from '../../codec/objects.js';
import { defineField } from '../../codec/value-format.js';
import { isAssignedTo } from '../effects.js';
import { isUsersFunction } from '../inspected-function.js';
import { isHandle } from '../parcel.js';
import { type ResolvedSyntax, resolvedSyntax } from '../resolved-syntax.js';
import { usesThis } from '../signature.js';
import { fixedName, isNativeSource, pathsInPattern, sourceOf } from '../syntax.js';
import { isConnection } from './connections.js';
import type { Detour, UsedVariable } from './detour.js';

export interface Read {
  path: string[];
  /** Whether what it finds is called, with its holder as `this`. */
  isMethod?: boolean;
}

/** `undefined` if the function needs the value itself. */
export function onlyPathsRead(used: UsedVariable): Detour | undefined {
  try {
    return new PathCutter().cut(used) === used.value ? undefined : { kind: 'paths' };
  } catch {
    // A getter threw, perhaps on a path that the function would never have taken.
    return undefined;
  }
}

export function readsOf({ name, user }: UsedVariable): Read[] {
  const syntax = resolvedSyntax(sourceOf(user.fn));
  return syntax.outerNames.filter((each) => each.name === name).flatMap((each) => readsFrom(each, [], syntax));
}

function readsFrom(node: AnyNode, path: string[], syntax: ResolvedSyntax): Read[] {
  const parent = syntax.parents.get(node);
  if (parent?.type === 'ChainExpression') return readsFrom(parent, path, syntax);
  if (parent?.type === 'VariableDeclarator') return pathsInPattern(parent.id, path).map((each) => ({ path: each }));
  const isRead = parent?.type === 'MemberExpression' && parent.object === node && !isAssignedTo(parent, syntax.parents);
  const member = isRead ? fixedName(parent.property, parent.computed) : undefined;
  if (parent && member !== undefined) return readsFrom(parent, [...path, member], syntax);
  const isMethod =
    parent?.type === 'CallExpression' ? parent.callee === node : parent?.type === 'TaggedTemplateExpression';
  return [{ path, isMethod }];
}

export class PathCutter {
  readonly #replaced = new Set<object>();
  readonly #keptWhole = new Set<object>();

  /** Plain objects that hold only what is read, or the value itself if that cannot be done without. */
  cut(used: UsedVariable): unknown {
    return this.#partOf(used.value, readsOf(used));
  }

  /** An object that travels whole anyway must not also be cut, since a change to it would miss the other. True if one was. */
  keepWhole(isCopied: (value: object) => boolean): boolean {
    const twice = [...this.#replaced].filter((value) => !this.#keptWhole.has(value) && isCopied(value));
    for (const value of twice) this.#keptWhole.add(value);
    return twice.length > 0;
  }

  #partOf(value: unknown, reads: Read[]): unknown {
    if (!isObjectOrFunction(value) || isHandle(value) || this.#keptWhole.has(value)) return value;
    if (reads.some(({ path }) => path.length === 0)) return value;
    const part = {};
    for (const key of new Set(reads.map(({ path }) => path[0]))) {
      const below = reads.flatMap(({ path, isMethod }) => (path[0] === key ? { path: path.slice(1), isMethod } : []));
      if (hasActiveGetter(value, key)) return value;
      const member = Reflect.get(value, key);
      const isCalled = below.some(({ path, isMethod }) => isMethod && path.length === 0);
      // Code that reads a connection's flags or counts means to watch them, but a copy would never change.
      const isLiveState = (typeof member === 'boolean' || typeof member === 'number') && isConnection(value);
      if (isLiveState || (isCalled && needsHolder(member))) return value;
      defineField(part, key, this.#partOf(member, below));
    }
    this.#replaced.add(value);
    return part;
  }
}

function needsHolder(method: unknown): boolean {
  return typeof method === 'function' && (usesThis(method) || isNativeSource(sourceOf(method)));
}

/** Whether it is a getter of the user's that calls or changes something, so that one answer may not stand for all. */
function hasActiveGetter(holder: object | null, key: string): boolean {
  if (holder === null) return false;
  const field = Object.getOwnPropertyDescriptor(holder, key);
  if (!field) return hasActiveGetter(Object.getPrototypeOf(holder), key);
  if (!field.get || !isUsersFunction(field.get)) return false;
  const { parents } = resolvedSyntax(sourceOf(field.get));
  return [...parents.keys()].some(({ type }) => /^(?:Call|New|Assignment|Update)Expression$/.test(type));
}
