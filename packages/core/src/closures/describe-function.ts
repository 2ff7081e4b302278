import { type AnyFunction, type Class, isObjectOrFunction } from '../codec/objects.js';
import { Unencodable } from '../codec/value-format.js';
import { AfterglowError } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { analyseFunction, type FreeVariable, IMPORT_STAND_IN } from './analyse-function.js';
import { analyseScript } from './analyse-script.js';
import { isStandardGlobal, moduleOfferedAsGlobal } from './built-ins.js';
import { resolveComputedNames } from './computed-names.js';
import { RUNS_BUNDLED_MODULE } from './declarations.js';
import { importOfRunnersVariable } from './detours/as-under-node.js';
import type { UsedVariable } from './detours/detour.js';
import { importOfBinding, isRunnersHelper, tryGet } from './importable.js';
import { importedValues } from './imported-values.js';
import { bindingOf, type InspectedFunction, valueOfVariable } from './inspected-function.js';
import type { Scope } from './inspector.js';
import { standInForHelper } from './jest-stand-ins.js';
import type { CodeNode, FunctionNode, ModuleFeatureNode, Slot } from './parcel.js';
import { MAKE_IT } from './remedies.js';
import { importBase, type Script } from './scripts.js';
import { sourceOf } from './syntax.js';

export interface SlotMaker {
  /** Whether a test runner's modules are imported, even if they could be copied. */
  readonly importsModules: boolean;
  /** Adds `value` to the parcel and says where it is. `usedBy` is the script of the function that captures it. */
  slot(value: unknown, name: string, usedBy?: Script): Slot;
  /** Adds the value of a variable: by `copy`, unless that has failed before. */
  variable(used: Omit<UsedVariable, 'outer'>, members: FreeVariable['members'], copy: () => Slot): Slot;
  node(node: CodeNode): Slot;
  /** What to copy for an enumerable field, which may be a getter that must not be called. */
  fieldOf(holder: object, key: string): unknown;
}

const FEATURES = new Map<string, ModuleFeatureNode['feature']>([
  [IMPORT_STAND_IN, 'import'],
  ['__vite_ssr_dynamic_import__', 'import'],
  ['__vite_ssr_import_meta__', 'meta'],
]);

const lazyStateRead = new WeakMap<FunctionNode, string[]>();

/** Describes a function that travels as its source and a copy of its variables. */
export function describeFunction(inspected: InspectedFunction, slots: SlotMaker): FunctionNode {
  const { fn, script, position, start = position } = inspected;
  const source = sourceOf(fn);
  const { form, text, variables, unreadable } = analyseFunction(source, resolveComputedNames(inspected, source));
  if (unreadable) {
    throw new AfterglowError(
      'NOT_TRANSFERABLE',
      `Cannot send ${nameOf(inspected)} to the executors: it uses ${unreadable.includes(' ') ? unreadable : `"${unreadable}"`}, which cannot be read from outside. ` +
        'Copy what it needs into a local variable first, as in const { limit } = this.',
    );
  }
  const { name, prototype } = fn;
  const node: FunctionNode = {
    kind: 'function',
    form,
    text,
    // A class may have a static member called `name`.
    name: typeof name === 'string' ? name : '',
    strict:
      script.isModule || /^(?:#!.*|\s|\/\/.*|\/\*[\s\S]*?\*\/)*['"]use strict['"]/.test(script.source.slice(0, 500)),
    place: {
      file: importBase(script),
      ...analyseScript(script).startOf(source, start),
      mappedScript: script.sourceMapUrl && script.id,
    },
    variables: [],
    moduleState: [],
    properties: addedMembers(fn, source, slots).map(([key, value]) => [key, slots.slot(value, `${name}.${key}`)]),
    prototypeProperties: addedMembers(prototype ?? {}, source, slots)
      .filter(([key]) => key !== 'constructor')
      .map(([key, value]) => [key, slots.slot(value, `${name}.prototype.${key}`)]),
  };
  const parent = parentOf(fn, form);
  if (parent) node.parent = slots.slot(parent, parent.name, script);
  for (const [variable, use] of variables) {
    const slot = variableSlot(variable, use, inspected, node, slots);
    if (slot) node.variables.push([variable, slot]);
  }
  return node;
}

/** What evaluating `source` again would not give `holder`: its fields, and methods that a decorator or a patch has set. */
function addedMembers(holder: object, source: string, slots: SlotMaker): [string, unknown][] {
  return Object.entries(Object.getOwnPropertyDescriptors(holder)).flatMap(([key, field]): [string, unknown][] =>
    field.enumerable || isAddedMethod(field, source) ? [[key, slots.fieldOf(holder, key)]] : [],
  );
}

/** `configurable` rules out `caller`, which holds a function while a sloppy-mode function is running. */
export function isAddedMethod({ configurable, value }: PropertyDescriptor, source: string): boolean {
  return configurable === true && typeof value === 'function' && !source.includes(sourceOf(value));
}

/** What a class extends, also one that is written as a plain function. */
export function parentOf(fn: AnyFunction, form: FunctionNode['form']): Class | undefined {
  if (form === 'class') {
    const parent = Object.getPrototypeOf(fn);
    return parent && parent !== Function.prototype ? parent : undefined;
  }
  const { prototype } = fn;
  const inherited = prototype && Object.getPrototypeOf(prototype);
  return typeof inherited?.constructor === 'function' && inherited !== Object.prototype
    ? inherited.constructor
    : undefined;
}

/** `undefined` for a variable that the executor has by itself. */
function variableSlot(
  name: string,
  use: FreeVariable,
  inspected: InspectedFunction,
  node: FunctionNode,
  slots: SlotMaker,
): Slot | undefined {
  const { script } = inspected;
  const feature = FEATURES.get(name);
  if (feature) return slots.node({ kind: 'feature', feature, file: importBase(script) });
  const standIn = standInForHelper(name, script);
  if (standIn) return slots.slot(standIn, name);

  const { scope, variable, node: unseen } = bindingOf(inspected, name);
  if (unseen) return slots.node(unseen);
  const declaration = variable && analyseScript(script).describe(variable);
  // Only a test runner's modules are copied with their state. For any other, the copy and the module would drift apart.
  const isCopiedState = declaration?.isModuleState && isRunnersHelper(script);
  if (isCopiedState || (use.assigned && declaration?.isBundledLazyState)) node.moduleState.push(name);
  else if (declaration?.isBundledLazyState) remember(lazyStateRead, node, (): string[] => []).push(name);
  else if (use.assigned && !isCompilersState(name, inspected)) throw new AssignsOutside(name, inspected);

  const imported =
    (declaration?.imported && importOfBinding(declaration.imported, script)) ??
    (variable && slots.importsModules && importOfRunnersVariable(variable, script));
  if (imported) {
    const value = scope && tryGet(scope.object, name);
    importedValues.set(imported, { value, members: use.members });
    return slots.node(imported);
  }
  if (name === 'require' && scope && typeof Reflect.get(Object(scope.object[name]), 'resolve') === 'function') {
    return slots.node({ kind: 'feature', feature: 'require', file: importBase(script) });
  }
  if (!scope) return undefined;
  if (scope.description === 'Global' && isStandardGlobal(name)) {
    const offered = moduleOfferedAsGlobal(name);
    return offered && slots.node(offered);
  }
  const value = readVariable(scope, name, declaration?.neverUndefined ?? false);
  const isModule =
    declaration?.imported?.path.length === 0 ||
    tryGet(Object(value), Symbol.toStringTag) === 'Module' ||
    name === 'exports';
  const copy = (): Slot => {
    if (!isModule || typeof value !== 'object') return slots.slot(value, name, script);
    const members = [...(use.members ?? Object.keys(Object(value)))];
    const exports = Object.fromEntries(members.map((member) => [member, Object(value)[member]]));
    return slots.slot(exports, name.startsWith('__vite_') ? '' : name);
  };
  return isObjectOrFunction(value)
    ? slots.variable({ name, value, variable, user: inspected }, use.members, copy)
    : copy();
}

/** A function that only reads a bundle's lazy state has to share it with one that fills it, if that travels too. */
export function shareLazyState(nodes: CodeNode[]): void {
  const functions = nodes.filter((node) => node.kind === 'function');
  for (const node of functions)
    for (const name of lazyStateRead.get(node) ?? [])
      if (functions.some(({ place, moduleState }) => place.file === node.place.file && moduleState.includes(name)))
        node.moduleState.push(name);
}

export function readsLazyState(node: CodeNode): boolean {
  return node.kind === 'function' && lazyStateRead.has(node);
}

/** A compiler's helper replaces itself on its first call, or notes that it has run a bundled module. */
function isCompilersState(name: string, inspected: InspectedFunction): boolean {
  return valueOfVariable(inspected, name) === inspected.fn || RUNS_BUNDLED_MODULE.test(sourceOf(inspected.fn));
}

function readVariable(scope: Scope, name: string, neverUndefined: boolean): unknown {
  try {
    const value = scope.object[name];
    if (value !== undefined || !neverUndefined) return value;
  } catch {
    // Node 24 throws for a variable that is not initialised, where Node 20 gives `undefined`.
  }
  const error = new Unencodable(
    'not initialised yet',
    'Values are copied when the call is made, so declare it above the call.',
  );
  error.path = name;
  throw error;
}

/** Its own class, since no detour makes such a function right. */
export class AssignsOutside extends AfterglowError {
  readonly #problem: string;

  constructor(name: string, inspected: InspectedFunction) {
    const problem = `Cannot send ${nameOf(inspected)} to the executors: it assigns to "${name}", which is declared outside it`;
    super(
      'NOT_TRANSFERABLE',
      `${problem}, and each task would change only its own copy. Use sc.accumulator() to count, an action such as ` +
        "reduce(), or sc.perExecutor() for a value that is made on first use. In a test, closures: 'shared' allows it.",
    );
    this.#problem = problem;
  }

  static override [Symbol.hasInstance](value: unknown): value is AssignsOutside {
    return isObjectOrFunction(value) && #problem in value;
  }

  /** `makeIt` is one of `MAKE_IT`. Only a task has accumulators and per-executor values. */
  advising(makeIt: string): AfterglowError {
    const remedy = 'Move the variable to a module of its own, with a function that sets it, and import that.';
    const message = `${this.#problem}, and would change only its own copy. ${remedy}`;
    return new AfterglowError('NOT_TRANSFERABLE', makeIt === MAKE_IT.inTask ? this.message : message);
  }
}

function nameOf({ fn }: InspectedFunction): string {
  const { name } = fn;
  return name ? `the function ${name}` : `the function "${String(fn).replace(/\s+/g, ' ').slice(0, 60)}"`;
}
