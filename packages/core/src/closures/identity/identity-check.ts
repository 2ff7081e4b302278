// `record.status === Status.OPEN` is false once either side is a copy. This finds such comparisons before they run.

import type { AnyNode } from 'acorn';
import type { AnyFunction } from '../../codec/objects.js';
import { BoundedMap, remember } from '../../support/remember.js';
import { analyseFunction } from '../analyse-function.js';
import { analyseScript } from '../analyse-script.js';
import {
  type InspectedFunction,
  inspectFunction,
  peekMember,
  valueOfVariable,
  writtenPath,
} from '../inspected-function.js';
import { internalsOf } from '../inspector.js';
import { resolvedSyntax } from '../resolved-syntax.js';
import { isUsersScript } from '../scripts.js';
import { originalPlace } from '../source-maps.js';
import { sourceOf } from '../syntax.js';
import { Frame, type Tracer } from './frame.js';
import { type Constant, constantsOf, type Origin, RECORD } from './origin.js';

export interface Finding {
  /** The same for each finding about one comparison. */
  place: string;
  message: string;
}

type Copied = Map<object, InspectedFunction>;

/** The search gives up quietly beyond these, so that it never costs much more than the copy did. */
const MAX_STEPS = 20_000;
const MAX_CALL_DEPTH = 16;
const MAX_RECORD_METHODS = 1000;

export class IdentityCheck {
  /** The methods of the classes that earlier functions returned instances of, by name. */
  readonly #recordMethods = new BoundedMap<string, WeakRef<object>>(MAX_RECORD_METHODS);

  /** `given` is a function that tasks call with records, or a list that holds some. */
  findings(given: unknown, copied: Copied): Finding[] {
    const search = new Search(copied, this.#recordMethods);
    for (const entry of [given].flat().flatMap((fn) => (typeof fn === 'function' ? constantsOf(fn, []) : []))) {
      const returned = search.call(entry, [], [[RECORD], [RECORD]]) ?? [];
      for (const origin of returned.flatMap((each) => (each.kind === 'made' ? [each, ...each.member()] : [])))
        if (origin.kind === 'made' && origin.type) this.#noteMethods(Reflect.get(origin.type.value, 'prototype'));
    }
    return search.findings;
  }

  #noteMethods(prototype: object | null | undefined): void {
    if (!prototype || prototype === Object.prototype) return;
    this.#noteMethods(Object.getPrototypeOf(prototype));
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype)))
      if (typeof value === 'function') this.#recordMethods.set(name, new WeakRef(value));
  }
}

/** For functions that are imported, and so are not inspected with each copy. `null` for one that is not the user's. */
const inspections = new WeakMap<object, InspectedFunction | null>();

class Search implements Tracer {
  readonly findings: Finding[] = [];
  readonly #copied: Copied;
  readonly #recordMethods: Map<string, WeakRef<object>>;
  readonly #running: object[] = [];
  readonly #reported = new Set<AnyNode>();
  #steps = 0;

  constructor(copied: Copied, recordMethods: Map<string, WeakRef<object>>) {
    this.#copied = copied;
    this.#recordMethods = recordMethods;
  }

  step(): boolean {
    return ++this.#steps <= MAX_STEPS;
  }

  call(callee: Origin, receiver: Origin[], args: Origin[][]): Origin[] | undefined {
    if (callee.kind === 'callback') return this.#within(callee.node, () => callee.call(args));
    if (callee.kind !== 'constant' || typeof callee.value !== 'function') return undefined;
    const fn = callee.value;
    if (!this.#copied.has(fn) && String(peekMember(fn, 'name')).startsWith('bound '))
      return this.#callBound(callee, args);
    const inspected = this.#copied.get(fn) ?? remember(inspections, fn, () => inspectForCache(fn));
    if (!inspected || !isUsersScript(inspected.script)) return undefined;
    const syntax = resolvedSyntax(sourceOf(fn));
    return this.#within(fn, () => new Frame(this, { inspected, syntax, node: syntax.root, receiver, args }).run());
  }

  methodsOfRecords(name: string): Origin[] {
    return constantsOf(this.#recordMethods.get(name)?.deref(), [name]);
  }

  compare(left: Origin[], right: Origin[], node: AnyNode, where: InspectedFunction): void {
    const constant = this.#comparedConstant(left, right) ?? this.#comparedConstant(right, left);
    if (!constant || this.#reported.has(node)) return;
    this.#reported.add(node);
    this.findings.push(findingAt(node, where, constant));
  }

  /**
   * If `side` may be part of a record: a constant in `others` to warn about. One that `side` may itself be, as in
   * `(record.status ?? OPEN) === OPEN`, is compared by identity on purpose.
   */
  #comparedConstant(side: Origin[], others: Origin[]): Constant | undefined {
    if (!side.includes(RECORD)) return undefined;
    const isOnSide = ({ value }: Constant): boolean =>
      side.some((each) => each.kind === 'constant' && (each.isSample || each.value === value));
    return others
      .filter((other) => other.kind === 'constant')
      .find((other) => !isOnSide(other) && (typeof other.value !== 'function' || this.#copied.has(other.value)));
  }

  #callBound({ value, path }: Constant, args: Origin[][]): Origin[] | undefined {
    const { bound } = internalsOf(value);
    if (!bound) return undefined;
    const [receiver, ...values] = bound.values.map((each, index) =>
      constantsOf(each, [index === 0 ? 'this' : 'a bound argument']),
    );
    return constantsOf(bound.target, path).flatMap((target) => this.call(target, receiver, [...values, ...args]) ?? []);
  }

  #within(fn: object, run: () => Origin[]): Origin[] {
    if (this.#running.includes(fn) || this.#running.length >= MAX_CALL_DEPTH || !this.step()) return [];
    this.#running.push(fn);
    const returned = run();
    this.#running.pop();
    return returned;
  }
}

/** Scopes hold all of a module's variables as they were. Only those that the function names are kept alive. */
function inspectForCache(fn: AnyFunction): InspectedFunction | null {
  const inspected = inspectFunction(fn);
  if (!inspected || !isUsersScript(inspected.script)) return null;
  try {
    const names = [...analyseFunction(sourceOf(fn)).variables.keys()];
    const object = Object.fromEntries(names.map((name) => [name, valueOfVariable(inspected, name)]));
    return { ...inspected, scopes: [{ description: 'Closure', object }] };
  } catch {
    // Syntax that V8 knows and the parser does not is not an error in a function that is imported.
    return null;
  }
}

function findingAt(node: AnyNode, { fn, script, position }: InspectedFunction, { value, path }: Constant): Finding {
  const source = sourceOf(fn);
  const start = analyseScript(script).startOf(source, position);
  const lines = source.slice(0, node.start - resolvedSyntax(source).offset).split('\n');
  const line = start.line + lines.length;
  const column = (lines.length === 1 ? start.column : 0) + lines[lines.length - 1].length + 1;
  const name = writtenPath(path);
  const advice =
    typeof value === 'function'
      ? 'Functions and classes are copied when they are sent to an executor, so the two are never the same. Compare a field such as a name, or use instanceof.'
      : 'A record that was stored, shuffled or made by another function may hold a copy, which is never the same object. Compare a field instead, such as an id or a name.';
  return {
    place: `${script.id}:${line}:${column}:${node.end - node.start}`,
    message: `The code at ${originalPlace(script, line, column)} compares a part of a record with "${name}" by identity. ${advice}`,
  };
}
