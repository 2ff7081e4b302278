// Which parts of a record a function reads, from its syntax. Any use that is not listed here needs the value whole.
import type { AnyNode, Function as FunctionSyntax, Pattern } from 'acorn';
import type { AnyFunction } from '../codec/objects.js';
import { mergeReads, onePart, type Reads, type RecordUse, TESTED } from '../columns/reads.js';
import { takesDatesAsNumbers } from './compared-dates.js';
import { type InspectedFunction, valueOfVariable } from './inspected-function.js';
import { type ResolvedSyntax, resolvedSyntax } from './resolved-syntax.js';
import { fixedName, fixedPath, type SyntaxVariable, sourceOf } from './syntax.js';

/** The functions that executors get a copy of, and whose variables no task can assign to. */
type Helpers = ReadonlyMap<object, InspectedFunction>;

/** Following aliases and helpers stops after this many, so that a recursive function ends it too. */
const MAX_BINDINGS = 200;
const AS_A_VALUE = 'returns it, or uses it as a value';

/** What `fn` does with its argument at `position`. */
export function recordUseOf(fn: AnyFunction, position: number, helpers: Helpers): RecordUse {
  const search = new Search(helpers);
  const reads = search.ofParameter(fn, position, 0);
  return typeof reads === 'string' ? { reads, reason: search.reason ?? 'uses the record itself' } : { reads };
}

class Search {
  /** Why the record itself has to be whole. */
  reason: string | undefined;
  readonly helpers: Helpers;
  #bindings = 0;

  constructor(helpers: Helpers) {
    this.helpers = helpers;
  }

  /** `depth` is the number of fields between the record and the value in question. */
  whole(depth: number, reason: string): Reads {
    if (depth === 0) this.reason ??= reason;
    return 'whole';
  }

  get isExhausted(): boolean {
    return ++this.#bindings > MAX_BINDINGS;
  }

  ofParameter(fn: AnyFunction, position: number, depth: number): Reads {
    const syntax = syntaxOf(fn);
    if (!syntax || !('params' in syntax.root)) return this.whole(depth, 'is built in, bound or a class');
    if ([...syntax.parents.keys()].some(hidesVariables)) return this.whole(depth, 'uses arguments, eval or with');
    const { params } = syntax.root as FunctionSyntax;
    const parameter = params.find(({ type }, at) => at === position || type === 'RestElement');
    return parameter && new FunctionSearch(this, syntax, this.helpers.get(fn)).ofPattern(parameter, depth);
  }
}

class FunctionSearch {
  readonly #search: Search;
  readonly #syntax: ResolvedSyntax;
  readonly #inspected: InspectedFunction | undefined;

  constructor(search: Search, syntax: ResolvedSyntax, inspected: InspectedFunction | undefined) {
    this.#search = search;
    this.#syntax = syntax;
    this.#inspected = inspected;
  }

  /** What is read of a value that is bound to `pattern`. */
  ofPattern(pattern: Pattern, depth: number): Reads {
    const part = (name: string, inner: Pattern): Reads => onePart(name, this.ofPattern(inner, depth + 1) ?? TESTED);
    switch (pattern.type) {
      case 'Identifier':
        return this.#ofVariable(pattern, depth);
      case 'AssignmentPattern':
        return this.ofPattern(pattern.left, depth) ?? TESTED;
      case 'ObjectPattern': {
        const fields = pattern.properties.map((property) => {
          if (property.type === 'RestElement') return this.#search.whole(depth, 'takes the rest of its fields');
          const name = fixedName(property.key, property.computed);
          return name === undefined
            ? this.#search.whole(depth, 'reads a field by a computed name')
            : part(name, property.value);
        });
        return mergeReads([TESTED, ...fields]);
      }
      case 'ArrayPattern': {
        const items = pattern.elements.map((element, at) =>
          element?.type === 'RestElement'
            ? this.ofPattern(element, depth)
            : element
              ? part(String(at), element)
              : undefined,
        );
        return mergeReads([{ ...TESTED, as: 'array' }, ...items]);
      }
      default:
        return this.#search.whole(depth, 'collects it with ...');
    }
  }

  #ofVariable(declared: AnyNode, depth: number): Reads {
    if (this.#search.isExhausted) return this.#search.whole(depth, 'is too long to follow');
    const declares = (variable: SyntaxVariable): boolean => variable.defs.some(({ name }) => name === declared);
    const references = [...this.#syntax.variables.values()].find(declares)?.references ?? [];
    return mergeReads(
      references.map(({ identifier, init }) => (init ? undefined : this.#ofExpression(identifier, depth))),
    );
  }

  /** What is read of the value of `node`, judging by what is around it. */
  #ofExpression(node: AnyNode, depth: number): Reads {
    const parent = this.#syntax.parents.get(node);
    const whole = (reason: string): Reads => this.#search.whole(depth, reason);
    if (parent && takesDatesAsNumbers(parent)) return 'compared';
    if (parent && isTested(node, parent)) return TESTED;
    switch (parent?.type) {
      case 'ChainExpression':
        return this.#ofExpression(parent, depth);
      case 'LogicalExpression':
        return mergeReads([parent.left === node ? TESTED : undefined, this.#ofExpression(parent, depth)]);
      case 'MemberExpression': {
        if (parent.object !== node) return whole(AS_A_VALUE);
        const name = fixedName(parent.property, parent.computed);
        if (name === undefined) return whole('reads a field by a computed name');
        if (this.#isCalled(parent)) return whole(`calls its method ${name}()`);
        if (this.#isChanged(parent)) return whole(`changes its field ${name}`);
        return onePart(name, this.#ofExpression(parent, depth + 1) ?? TESTED);
      }
      case 'VariableDeclarator': {
        const declaration = this.#syntax.parents.get(parent);
        const isPlain = declaration?.type === 'VariableDeclaration' && !declaration.kind.endsWith('using');
        return isPlain && parent.init === node ? this.ofPattern(parent.id, depth) : whole('stores it');
      }
      case 'CallExpression': {
        const position = parent.arguments.findIndex((each) => each === node || each.type === 'SpreadElement');
        const helper = parent.arguments[position] === node && this.#helperCalled(parent.callee);
        if (helper) return this.#search.ofParameter(helper, position, depth);
        return whole(`passes it to ${fixedPath(parent.callee)?.join('.') ?? 'another function'}`);
      }
      case 'SpreadElement':
        return whole('spreads it');
      default:
        return whole(AS_A_VALUE);
    }
  }

  #helperCalled(callee: AnyNode): AnyFunction | undefined {
    if (callee.type !== 'Identifier' || this.#syntax.variables.has(callee) || !this.#inspected) return undefined;
    const value = valueOfVariable(this.#inspected, callee.name);
    return typeof value === 'function' && this.#search.helpers.has(value) ? value : undefined;
  }

  /** If so, the object becomes `this`. */
  #isCalled(member: AnyNode): boolean {
    const parent = this.#syntax.parents.get(member);
    if (parent?.type === 'ChainExpression') return this.#isCalled(parent);
    return parent?.type === 'CallExpression' ? parent.callee === member : parent?.type === 'TaggedTemplateExpression';
  }

  #isChanged(member: AnyNode): boolean {
    const parent = this.#syntax.parents.get(member);
    if (!parent) return false;
    if (parent.type === 'ChainExpression') return this.#isChanged(parent);
    if (parent.type === 'UnaryExpression') return parent.operator === 'delete';
    if (parent.type === 'Property') return this.#syntax.parents.get(parent)?.type === 'ObjectPattern';
    if (/^(?:Assignment|ForIn|ForOf)/.test(parent.type)) return 'left' in parent && parent.left === member;
    return /^(?:UpdateExpression|ArrayPattern|RestElement)$/.test(parent.type);
  }
}

function syntaxOf(fn: AnyFunction): ResolvedSyntax | undefined {
  try {
    return resolvedSyntax(sourceOf(fn));
  } catch {
    return undefined;
  }
}

/** These reach a parameter without naming it, or make a name mean something else. */
function hidesVariables(node: AnyNode): boolean {
  return node.type === 'Identifier' ? node.name === 'arguments' || node.name === 'eval' : node.type === 'WithStatement';
}

/** Whether `parent` gives the same for any object in the place of `node`. */
function isTested(node: AnyNode, parent: AnyNode): boolean {
  switch (parent.type) {
    case 'IfStatement':
    case 'ConditionalExpression':
      return parent.test === node;
    case 'UnaryExpression':
      return parent.operator === '!' || parent.operator === 'typeof';
    case 'LogicalExpression':
      return parent.operator === '&&' && parent.left === node;
    case 'BinaryExpression': {
      const other = parent.left === node ? parent.right : parent.left;
      return /^[=!]==?$/.test(parent.operator) && other.type === 'Literal' && other.raw === 'null';
    }
    default:
      return false;
  }
}
