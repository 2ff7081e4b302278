import { types } from 'node:util';
import { ByteWriter } from '../codec/bytes.js';
import { type Class, Unencodable } from '../codec/value-format.js';
import { ValueWriter } from '../codec/value-writer.js';
import { needsLookUpByValue } from '../keys/value-map.js';
import { digestOf } from '../support/digest.js';
import { AfterglowError, hasCode } from '../support/errors.js';
import { remember } from '../support/memo.js';
import { findGlobal, findInNodeModules } from './built-ins.js';
import { identityOf } from './class-identity.js';
import { describeFunction, type SlotMaker } from './describe-function.js';
import { importedValues } from './imported-values.js';
import { internalsOf } from './inspector.js';
import { importOfFunction } from './origins.js';
import { type CodeNode, HANDLE, type HandleNode, type Parcel, type Slot } from './parcel.js';
import { type Script, scriptOf } from './scripts.js';
import { checkStorableClass } from './storable-class.js';

export interface Captured {
  parcel: Parcel;
  /** The broadcasts, accumulators and per-executor values that it uses. */
  handles: Set<object>;
}

/** Copies `value` as it is now, with the functions in it and all that they use. `role` names it in an error. */
export function capture(value: unknown, role: string): Captured {
  const session: Session = { handles: new Set(), classes: new Map() };
  try {
    return { parcel: new ParcelBuilder(session).build(value), handles: session.handles };
  } catch (error) {
    if (!(error instanceof Unencodable)) throw error;
    const remedy = error.remedy ?? 'Create it inside the function, or once in each executor with sc.perExecutor().';
    const name = error.path.replace(/^\./, '');
    const problem = name ? `it uses "${name}", which is ${error.message}` : `it is ${error.message}`;
    throw new AfterglowError('NOT_TRANSFERABLE', `Cannot send ${role} to the executors: ${problem}. ${remedy}`);
  }
}

/** Throws `Unencodable`. */
export function captureClass(type: Class): Parcel {
  return new ParcelBuilder({ handles: new Set(), classes: new Map([[type, undefined]]) }, type).build(type);
}

interface Session {
  handles: Set<object>;
  /** `undefined` while a class's parcel is being built. Classes that use each other get a copy in that parcel. */
  classes: Map<object, Parcel | undefined>;
}

const MAX_CONSTANT_LENGTH = 200;

class ParcelBuilder implements SlotMaker {
  readonly #session: Session;
  readonly #rootClass: Class | undefined;
  readonly #nodes: CodeNode[] = [];
  readonly #numbers = new Map<object, number>();
  readonly #data: { value: unknown; name: string }[] = [];
  readonly #valueMaps = new Map<object, number>();

  constructor(session: Session, rootClass?: Class) {
    this.#session = session;
    this.#rootClass = rootClass;
  }

  build(value: unknown): Parcel {
    const root = this.slot(value, '');
    const out = new ByteWriter();
    const writer = new ValueWriter(out, {
      link: (item) => this.#link(item)?.toString(),
      classKey: (type) => {
        checkStorableClass(type);
        return String(this.#functionNode(type, true));
      },
    });
    // Writing data finds functions, whose variables add to the data.
    for (const { value: item, name } of this.#data) named(name, () => writer.write(item));

    const nodes = this.#nodes;
    const data = out.copy();
    const outline = JSON.stringify([root, nodes], (key, part) => (key === 'parcel' ? part.digest : part));
    const countsAccumulators = nodes.some(
      (node) =>
        (node.kind === 'handle' && node.type === 'accumulator') ||
        (node.kind === 'class' && node.parcel.countsAccumulators),
    );
    const holdsState = nodes.some(
      (node) => node.kind === 'function' && node.moduleState.length + node.properties.length > 0,
    );
    const changeable = writer.sawObject || holdsState;
    return {
      digest: digestOf(outline, data),
      nodes,
      data,
      dataCount: this.#data.length,
      ...(this.#valueMaps.size > 0 && { valueMaps: [...this.#valueMaps.values()] }),
      root,
      changeable,
      countsAccumulators,
    };
  }

  slot(value: unknown, name: string, usedBy?: Script): Slot {
    if (Number.isSafeInteger(value) && !Object.is(value, -0)) return { constant: value as number };
    if (typeof value === 'string' && value.length < MAX_CONSTANT_LENGTH) return { constant: value };
    const node = Object(value) === value ? named(name, () => this.#link(value as object, usedBy)) : undefined;
    return node === undefined ? { data: this.#data.push({ value, name }) - 1 } : { node };
  }

  node(node: CodeNode): Slot {
    return { node: this.#nodes.push(node) - 1 };
  }

  /** The number of the node that stands for `value`, or `undefined` if it is data. */
  #link(value: object, usedBy?: Script): number | undefined {
    if (typeof value === 'function') return this.#functionNode(value, false, usedBy);
    if (types.isProxy(value)) return undefined;
    // Listed as a value of its own, it can be found again however deep it lies.
    if (needsLookUpByValue(value)) remember(this.#valueMaps, value, () => this.#data.push({ value, name: '' }) - 1);
    if (Object.hasOwn(value, HANDLE)) {
      this.#session.handles.add(value);
      return this.#number(value, () => Reflect.get(value, HANDLE) as HandleNode);
    }
    const global = Object.hasOwn(value, Symbol.toStringTag) || value === process.env ? findGlobal(value) : undefined;
    return global && this.#number(value, () => global);
  }

  /** The number is taken first, so that functions may refer to each other. */
  #number(value: object, describe: () => CodeNode): number {
    const known = this.#numbers.get(value);
    if (known !== undefined) return known;
    const number = this.#nodes.length++;
    this.#numbers.set(value, number);
    this.#nodes[number] = describe();
    return number;
  }

  #functionNode(fn: object, isClass: boolean, usedBy?: Script): number {
    return this.#number(fn, () => {
      const { bound, location, scopes } = internalsOf(fn);
      if (bound) {
        // Node binds some of its own, such as `console.log`.
        const builtIn = isBuiltIn(bound.target as object) && findBuiltIn(fn);
        if (builtIn) return builtIn;
        const name = (fn as Class).name;
        return { kind: 'bound', target: this.slot(bound.target, ''), values: this.slot(bound.values, name) };
      }
      const script = location && scriptOf(location.scriptId);
      if (!location || !script || script.url.startsWith('node:')) return builtInNode(fn);

      const type = isClass || fn === this.#rootClass || looksLikeClass(fn) ? (fn as Class) : undefined;
      const parcel = type && blamingPackage(script, () => this.#classParcel(type));
      // A class with state is part of each task's copy, and shares its objects with the functions beside it.
      if (parcel && !parcel.changeable) return { kind: 'class', parcel };
      // A function beside its user is no import. It is copied, and so sees the same variables as its user.
      const imported = usedBy === script ? undefined : importOfFunction(fn, script, location, scopes);
      const identity = type && identityOf(type, imported?.path[0]);
      if (imported) importedValues.set(imported, { value: fn });
      const node =
        imported ?? blamingPackage(script, () => describeFunction({ fn, script, position: location, scopes }, this));
      return Object.assign(node, { identity }, parcel && { parcel });
    });
  }

  #classParcel(type: Class): Parcel | undefined {
    const { classes } = this.#session;
    if (!classes.has(type)) {
      classes.set(type, undefined);
      classes.set(type, new ParcelBuilder(this.#session, type).build(type));
    }
    return classes.get(type);
  }
}

function isBuiltIn(fn: object): boolean {
  const { location } = internalsOf(fn);
  return !location || scriptOf(location.scriptId).url.startsWith('node:');
}

function findBuiltIn(fn: object): CodeNode | undefined {
  return findGlobal(fn) ?? findInNodeModules(fn);
}

function builtInNode(fn: object): CodeNode {
  const node = findBuiltIn(fn);
  if (node) return node;
  throw new Unencodable(
    'a built-in function with no source',
    'Call it by its imported name, as in (x) => f(x). If promisify() or the like made it, make it inside the function.',
  );
}

function looksLikeClass(fn: object): boolean {
  const { name, prototype } = fn as Class;
  if (!prototype || prototype.constructor !== fn) return false;
  return (
    /^[A-Z]/.test(name) ||
    Reflect.ownKeys(prototype).length > 1 ||
    /^class\b/.test(Function.prototype.toString.call(fn))
  );
}

const usersFaults = new WeakSet<Error>();

/** What is wrong inside a package is nothing that its user can mend, so the error is about the value that led there. */
function blamingPackage<T>({ file = '' }: Script, run: () => T): T {
  try {
    return run();
  } catch (error) {
    const name = /.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/.exec(file)?.[1];
    if (!(error instanceof Unencodable || hasCode(error, 'NOT_TRANSFERABLE'))) throw error;
    // A package may wrap a function of the user's, whose own fault is worth telling.
    if (!name) usersFaults.add(error as Error);
    if (usersFaults.has(error as Error)) throw error;
    throw new Unencodable(`made by code in the package ${name} that cannot be copied`);
  }
}

/** Gives an error the name of the innermost variable that it concerns. */
function named<T>(name: string, run: () => T): T {
  try {
    return run();
  } catch (error) {
    if (error instanceof Unencodable && /^([.[]|$)/.test(error.path)) error.path = name + error.path;
    throw error;
  }
}
