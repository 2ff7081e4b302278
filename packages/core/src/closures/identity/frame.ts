// Follows records and constants through one call of a function, without running it and ignoring statement order.
import type { AnyNode, CallExpression, NewExpression } from 'acorn';
import { remember } from '../../support/remember.js';
import { type InspectedFunction, peekMember, valueOfVariable } from '../inspected-function.js';
import type { ResolvedSyntax } from '../resolved-syntax.js';
import { fixedName, fixedPath, type SyntaxVariable, walk } from '../syntax.js';
import { builtInCall, isCallable } from './built-in-calls.js';
import { constantsOf, elementsOf, listOf, memberOf, type Origin, objectOf, union } from './origin.js';
import { isRuledOut, isShortcut } from './safe-comparisons.js';

export interface Tracer {
  /** False once the search has taken long enough. */
  step(): boolean;
  /** `undefined` if `callee` is not one of the user's functions. */
  call(callee: Origin, receiver: Origin[], args: Origin[][]): Origin[] | undefined;
  /** The methods of this name that a record may have. */
  methodsOfRecords(name: string): Origin[];
  compare(left: Origin[], right: Origin[], node: AnyNode, where: InspectedFunction): void;
}

export interface Invocation {
  inspected: InspectedFunction;
  syntax: ResolvedSyntax;
  /** The function's own node, or that of a function inside it. */
  node: AnyNode;
  receiver: Origin[];
  args: Origin[][];
  outer?: Frame;
}

const EQUALITY = /^[=!]==?$/;
const FUNCTION = /^(?:ArrowFunctionExpression|FunctionExpression|FunctionDeclaration)$/;

const bodies = new WeakMap<AnyNode, AnyNode[]>();

/** The nodes of a function that compare, call, assign or return, without those of the functions inside it. */
function stepsOf(fn: AnyNode): AnyNode[] {
  return remember(bodies, fn, () => {
    const steps: AnyNode[] = [];
    walk(fn, (node) => {
      const isComparison = node.type === 'BinaryExpression' && EQUALITY.test(node.operator);
      if (isComparison || /^(?:Switch|Return)Statement$|^(?:Call|New|Yield|Assignment)Expression$/.test(node.type))
        steps.push(node);
      return node === fn || !(FUNCTION.test(node.type) || node.type === 'ClassBody');
    });
    return steps;
  });
}

export class Frame {
  readonly #tracer: Tracer;
  readonly #invocation: Invocation;
  readonly #known = new Map<AnyNode | SyntaxVariable, Origin[]>();

  constructor(tracer: Tracer, invocation: Invocation) {
    this.#tracer = tracer;
    this.#invocation = invocation;
  }

  /** Reports the function's comparisons, and gives what it returns. */
  run(): Origin[] {
    const { node: fn } = this.#invocation;
    const [returned, yielded]: Origin[][] = [[], []];
    for (const node of stepsOf(fn)) {
      if (node.type === 'ReturnStatement') returned.push(...this.#of(node.argument));
      else if (node.type === 'YieldExpression') yielded.push(...this.#of(node.argument));
      else if (node.type === 'BinaryExpression') this.#compare(this.#of(node.left), this.#of(node.right), node);
      else if (node.type === 'SwitchStatement')
        this.#compare(
          this.#of(node.discriminant),
          node.cases.flatMap(({ test }) => this.#of(test)),
          node,
        );
      else this.#of(node);
    }
    if (fn.type === 'ArrowFunctionExpression' && fn.expression) return this.#of(fn.body);
    return yielded.length > 0 ? [listOf(() => yielded)] : union(returned);
  }

  #compare(left: Origin[], right: Origin[], node: AnyNode): void {
    const mayWarn = [...left, ...right].some(({ kind }) => kind === 'constant');
    if (mayWarn && !isShortcut(node, this.#invocation.syntax))
      this.#tracer.compare(left, right, node, this.#invocation.inspected);
  }

  /** Caches the origins of a node or a variable. A circular reference, as in `x = x.next`, adds none. */
  #once(key: AnyNode | SyntaxVariable, find: () => Origin[]): Origin[] {
    const known = this.#known.get(key);
    if (known || !this.#tracer.step()) return known ?? [];
    this.#known.set(key, []);
    const origins = union(find());
    this.#known.set(key, origins);
    return origins;
  }

  #of(node: AnyNode | null | undefined): Origin[] {
    return node ? this.#once(node, () => this.#expression(node).filter((origin) => this.#reaches(origin, node))) : [];
  }

  #reaches(origin: Origin, use: AnyNode): boolean {
    const prototypeOf = (type: AnyNode): unknown => {
      const [found] = this.#of(type);
      const standard = type.type === 'Identifier' && !found ? Reflect.get(globalThis, type.name) : undefined;
      return peekMember(found?.kind === 'constant' ? found.value : standard, 'prototype');
    };
    return origin.kind !== 'constant' || !isRuledOut(use, origin.value, this.#invocation.syntax, prototypeOf);
  }

  #expression(node: AnyNode): Origin[] {
    switch (node.type) {
      case 'Identifier': {
        const variable = this.#invocation.syntax.variables.get(node);
        if (variable) return this.#variable(variable);
        return constantsOf(valueOfVariable(this.#invocation.inspected, node.name), [node.name]);
      }
      case 'ThisExpression':
        return this.#invocation.receiver;
      case 'MemberExpression':
        return [...memberOf(this.#of(node.object), fixedName(node.property, node.computed)), ...this.#setBefore(node)];
      case 'ChainExpression':
        return this.#of(node.expression);
      case 'AwaitExpression':
        return this.#of(node.argument);
      case 'SpreadElement':
        return elementsOf(this.#of(node.argument));
      case 'SequenceExpression':
        return this.#of(node.expressions.at(-1));
      case 'AssignmentExpression':
        return this.#of(node.right);
      case 'LogicalExpression':
        return node.operator === '&&' ? this.#of(node.right) : [...this.#of(node.left), ...this.#of(node.right)];
      case 'ConditionalExpression':
        return [...this.#of(node.consequent), ...this.#of(node.alternate)];
      case 'ArrayExpression': {
        const all = (): Origin[] => node.elements.flatMap((element) => this.#of(element));
        const isFixed = node.elements.every((element) => element?.type !== 'SpreadElement');
        const member = (key?: string): Origin[] =>
          key === undefined ? all() : isFixed ? this.#of(node.elements[Number(key)]) : [];
        return [{ kind: 'made', member, keys: all }];
      }
      case 'ObjectExpression':
        return [objectOf((key) => this.#field(node.properties, key))];
      case 'CallExpression':
      case 'NewExpression':
        return this.#call(node);
      default:
        return FUNCTION.test(node.type)
          ? [{ kind: 'callback', node, call: (args) => this.#callInner(node, args) }]
          : [];
    }
  }

  /** What the function assigned to this member earlier in its source. */
  #setBefore(member: AnyNode): Origin[] {
    const isSame = (other: AnyNode): boolean => String(fixedPath(other)) === String(fixedPath(member) ?? '');
    return stepsOf(this.#invocation.node).flatMap((step) =>
      step.type === 'AssignmentExpression' && step.operator === '=' && step.end < member.start && isSame(step.left)
        ? this.#of(step)
        : [],
    );
  }

  /** A field of an object literal: the last property with this key, and whatever later spreads may put there. */
  #field(properties: AnyNode[], key: string | undefined): Origin[] {
    const origins: Origin[] = [];
    for (const property of [...properties].reverse()) {
      if (property.type === 'SpreadElement') origins.push(...memberOf(this.#of(property.argument), key));
      if (property.type !== 'Property' || (key !== undefined && fixedName(property.key, property.computed) !== key))
        continue;
      origins.push(...this.#of(property.value));
      if (key !== undefined) break;
    }
    return origins;
  }

  #callInner(node: AnyNode, args: Origin[][]): Origin[] {
    const receiver = node.type === 'ArrowFunctionExpression' ? this.#invocation.receiver : [];
    return new Frame(this.#tracer, { ...this.#invocation, node, receiver, args, outer: this }).run();
  }

  #call(node: CallExpression | NewExpression): Origin[] {
    // Compilers call an import as `(0, module.fn)(x)`.
    const [callee] = node.callee.type === 'SequenceExpression' ? node.callee.expressions.slice(-1) : [node.callee];
    const args = node.arguments.map((argument) => this.#of(argument));
    const method = callee.type === 'MemberExpression' ? fixedName(callee.property, callee.computed) : undefined;
    const receiver = callee.type === 'MemberExpression' ? this.#of(callee.object) : [];
    const path = fixedPath(callee)?.join('.');
    const callees = path === '__name' ? [] : this.#of(callee).filter(isCallable);
    const [type] = callees;
    if (node.type === 'NewExpression' && type?.kind === 'constant') {
      const prototype = memberOf([type], 'prototype');
      return [{ kind: 'made', type, member: (key) => (key === undefined ? [] : memberOf(prototype, key)) }];
    }
    const results = callees.map((each) => this.#tracer.call(each, receiver, args));
    if (results.some(Boolean)) return results.flatMap((result) => result ?? []);

    const methods =
      method && receiver.some(({ kind }) => kind === 'record') ? this.#tracer.methodsOfRecords(method) : [];
    const call = (all: Origin[], values: Origin[][], self: Origin[] = []): Origin[] =>
      all.flatMap((each) => this.#tracer.call(each, self, values) ?? []);
    const compare = (left: Origin[], right: Origin[]): void => this.#compare(left, right, node);
    // A record's own `includes` or `has` is followed instead, and need not search by identity.
    const searched = methods.length > 0 ? receiver.filter(({ kind }) => kind !== 'record') : receiver;
    return [
      ...call(methods, args, receiver),
      ...builtInCall({ path, method, receiver, searched, args, call, compare }),
    ];
  }

  /** The origins of every value that is assigned to the variable. */
  #variable(variable: SyntaxVariable): Origin[] {
    const { node: fn, outer } = this.#invocation;
    const [definition] = variable.defs;
    if (!definition) return [];
    const isOwn = definition.node !== fn || definition.type === 'Parameter';
    if (outer && !(isOwn && definition.name.start >= fn.start && definition.name.end <= fn.end))
      return outer.#variable(variable);
    if (definition.type === 'FunctionName') return this.#of(definition.node);
    return this.#once(variable, () => {
      const written = variable.references
        .filter((reference) => reference.isWrite())
        .map(({ identifier }) => identifier);
      return [...new Set([definition.name, ...written])].flatMap((target) => this.#assigned(target));
    });
  }

  /** The origins of what is assigned to a name, a destructuring pattern or a part of one. */
  #assigned(target: AnyNode): Origin[] {
    const { syntax, node: fn, args } = this.#invocation;
    const parent = syntax.parents.get(target);
    if (parent === fn && 'params' in fn) return args[positionIn(fn.params, target)] ?? [];
    const above = parent && syntax.parents.get(parent);
    if (!parent || !above) return [];
    switch (parent.type) {
      case 'VariableDeclarator': {
        const loop = syntax.parents.get(above);
        return loop?.type === 'ForOfStatement' && loop.left === above
          ? elementsOf(this.#of(loop.right))
          : this.#of(parent.init);
      }
      case 'ForOfStatement':
        return elementsOf(this.#of(parent.right));
      case 'AssignmentExpression':
        return this.#of(parent.right);
      case 'AssignmentPattern':
        return [...this.#assigned(parent), ...this.#of(parent.right)];
      case 'Property':
        return memberOf(this.#assigned(above), fixedName(parent.key, parent.computed));
      case 'ArrayPattern':
        return memberOf(this.#assigned(parent), String(positionIn(parent.elements, target)));
      case 'RestElement':
        return above === fn ? [listOf(() => args.flat())] : above.type.endsWith('Pattern') ? this.#assigned(above) : [];
      default:
        return [];
    }
  }
}

function positionIn(nodes: (AnyNode | null)[], node: AnyNode): number {
  return nodes.indexOf(node);
}
