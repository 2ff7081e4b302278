import { AfterglowError } from '../support/errors.js';
import type { Outline } from './outline.js';

/** A value that travels: its code as a table of nodes, and its data as bytes that link to those nodes. */
export interface Parcel {
  /** Equal parcels have equal digests, so each is sent to an executor once. */
  digest: string;
  nodes: CodeNode[];
  /** `dataCount` values, written one after another. */
  data: Uint8Array;
  dataCount: number;
  /** Which of those values are maps that look keys up by value, if any are. */
  valueMaps?: number[];
  /** Which of those values are dates that their function may be given as numbers, if any are. */
  comparedDates?: number[];
  /** Which of those values are `Amendment`s, if any are. */
  amendments?: number[];
  /** If it ends with parts that count in no fingerprint, such as amendments that its code cannot notice: how many nodes and bytes come before those. */
  significant?: { nodes: number; bytes: number };
  root: Slot;
  /** Whether a task could change it. If so, each task gets a copy of its own. */
  changeable: boolean;
  countsAccumulators: boolean;
}

/** Where a value is. Constants are inline, so a computed method name can use one before any data is decoded. */
export type Slot = { node: number } | { data: number } | { constant: string | number };

const MAX_CONSTANT_LENGTH = 200;

export function isConstant(value: unknown): value is string | number {
  if (typeof value === 'string') return value.length < MAX_CONSTANT_LENGTH;
  return Number.isSafeInteger(value) && !Object.is(value, -0);
}

export type CodeNode =
  FunctionNode | ImportNode | HandleNode | ClassNode | BoundNode | GlobalNode | ModuleFeatureNode | RemadeNode;

export interface FunctionNode {
  kind: 'function';
  form: 'expression' | 'method' | 'class';
  /** The source, as `analyseFunction` prepared it. */
  text: string;
  name: string;
  strict: boolean;
  place: Place;
  variables: [name: string, slot: Slot][];
  /** Variables of a copied module that its functions assign to, and so must share. */
  moduleState: string[];
  properties: [key: string, slot: Slot][];
  prototypeProperties: [key: string, slot: Slot][];
  /** For a class or constructor: the same in every copy of it. */
  identity?: string;
  /** For a class with state: the class alone, as blocks carry it. */
  parcel?: Parcel;
  parent?: Slot;
}

/** Where a function starts in the script that V8 ran, counting from zero. */
interface Place {
  file: string;
  line: number;
  column: number;
  /** Set if the script was transformed, so that positions need its source map. */
  mappedScript?: string;
}

export interface ImportNode {
  kind: 'import';
  via: 'import' | 'require';
  specifier: string;
  /** The file that the specifier is relative to. */
  from: string;
  /** The members to follow from the module: `['a', 'b']` for `module.a.b`. */
  path: string[];
  /** Whether a tool made a CommonJS module look like an ES module. */
  interop?: boolean;
  identity?: string;
  /** If only a test runner can load the module: that one first, and then the project's modules that it imports. */
  modules?: RunnerModule[];
  /** With `modules`: `path` starts at the module's own variables, rather than at its exports. */
  isOfVariables?: boolean;
}

/** A module of the project, as a test runner has transformed it. */
export interface RunnerModule {
  file: string;
  scriptId: string;
  /** Of its text. A stored class may bring another run's module, which must not be taken for this one's. */
  digest: string;
  startColumn: number;
  form: 'vite' | 'module' | 'commonjs';
  /** A function that runs the module, and gives a function that reads its variables by name. */
  text: string;
  /** Where each specifier leads: to the file of another of these, or to a package. */
  imports: [specifier: string, target: string | ImportNode][];
}

/** A constant that cannot be copied, and that each executor makes again. */
export interface RemadeNode {
  kind: 'remade';
  /** Of a function that runs the constant's declaration, and returns all that this declares, by name. */
  parcel: Parcel;
  name: string;
  /** Tells apart the values that one declaration has given on the driver, as in two calls of a function. */
  instance: number;
  /** Whether each task makes its own. */
  isPerTask: boolean;
  /** Of the driver's value, for an executor to compare its own with. */
  outline?: Outline;
}

export interface HandleNode {
  kind: 'handle';
  type: 'broadcast' | 'perExecutor' | 'accumulator';
  id: string;
}

/** A class in a parcel of its own, which all functions that use it share. */
interface ClassNode {
  kind: 'class';
  parcel: Parcel;
}

interface BoundNode {
  kind: 'bound';
  target: Slot;
  /** An array of `this` and the bound arguments. */
  values: Slot;
}

export interface GlobalNode {
  kind: 'global';
  path: string[];
}

/** A module's own `import()`, `import.meta` or `require`. */
export interface ModuleFeatureNode {
  kind: 'feature';
  feature: 'import' | 'meta' | 'require';
  file: string;
}

/** Marks a broadcast, a per-executor value or an accumulator, which travels as its `HandleNode`. */
export const HANDLE = Symbol.for('afterglow.handle');

export function isHandle(value: object): value is { [HANDLE]: HandleNode } {
  return Object.hasOwn(value, HANDLE);
}

/** Marks what belongs to the driver. Its value is `[what, remedy]`. */
export const DRIVER_ONLY = Symbol.for('afterglow.driverOnly');

export function broadcastDestroyed(): AfterglowError {
  return new AfterglowError(
    'BROADCAST_DESTROYED',
    'A broadcast was used after destroy(). Destroy it only when no RDD needs it any more.',
  );
}

/** Whether it only gives settings to packages, and so makes no constant. */
export function onlyGivesSettings({ name }: Pick<RemadeNode, 'name'>): boolean {
  return name === '';
}
