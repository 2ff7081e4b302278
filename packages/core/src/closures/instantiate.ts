import { ByteReader } from '../codec/bytes.js';
import type { AnyFunction } from '../codec/objects.js';
import { typesInUse } from '../codec/types-in-use.js';
import { defineField } from '../codec/value-format.js';
import { ValueReader } from '../codec/value-reader.js';
import { mapByValue } from '../keys/value-map.js';
import { remember } from '../support/remember.js';
import { type Amendment, applyAmendments } from './amendments.js';
import { adoptClass } from './class-identity.js';
import { type Environment, newEnvironment } from './compile.js';
import type { FunctionNode, Parcel, Slot } from './parcel.js';

type Callable = (...values: unknown[]) => unknown;
type Binding = [target: Callable, values: unknown[]];

interface FunctionCopy {
  number: number;
  node: FunctionNode;
  environment: Environment;
  /** Set once it has been made. */
  fn?: AnyFunction;
}

/**
 * Builds a fresh copy of every node and value in a parcel. `loaded` holds what the nodes that are not
 * functions stand for. Code comes first, since data needs its classes; then data fills the variables.
 */
export function instantiate(parcel: Parcel, loaded: unknown[]): { root: unknown; nodes: unknown[] } {
  const nodes = [...loaded];
  const data: unknown[] = [];
  const read = (slot: Slot): unknown =>
    'node' in slot ? nodes[slot.node] : 'data' in slot ? data[slot.data] : slot.constant;
  const moduleStates = new Map<string, object>();
  const functions = new Map<number, FunctionCopy>();

  for (const [number, node] of parcel.nodes.entries()) {
    if (node.kind === 'bound') nodes[number] = bindLater(() => [read(node.target), read(node.values)] as Binding);
    if (node.kind !== 'function' || loaded[number]) continue;
    const state = remember(moduleStates, node.place.file, () => Object.create(null));
    for (const name of node.moduleState) defineField(state, name, undefined);
    functions.set(number, { number, node, environment: newEnvironment(node, state) });
  }

  const setVariables = ({ node, environment }: FunctionCopy): void => {
    for (const [index, [, slot]] of node.variables.entries()) environment.set(index, read(slot));
  };
  const makeOnce = (copy: FunctionCopy): AnyFunction => {
    if (copy.fn) return copy.fn;
    const { number, node, environment } = copy;
    const parent = node.parent && 'node' in node.parent && functions.get(node.parent.node);
    if (parent) makeOnce(parent);
    setVariables(copy);
    copy.fn = makeFunction(node, environment, node.parent && read(node.parent));
    nodes[number] = copy.fn;
    return copy.fn;
  };
  for (const copy of functions.values()) makeOnce(copy);

  const reader = new ValueReader(new ByteReader(parcel.data), (key) => nodes[Number(key)]);
  for (let i = 0; i < parcel.dataCount; i++) data.push(reader.read());
  for (const index of parcel.valueMaps ?? []) mapByValue(typesInUse(), data[index] as Map<unknown, unknown>);
  for (const index of parcel.comparedDates ?? []) data[index] = Number(data[index]);

  for (const copy of functions.values()) {
    const fn = makeOnce(copy);
    setVariables(copy);
    for (const [key, slot] of copy.node.properties) setMember(fn, key, read(slot));
    for (const [key, slot] of copy.node.prototypeProperties) setMember(fn.prototype, key, read(slot));
  }
  if (parcel.amendments) applyAmendments(parcel.amendments.map((index) => data[index] as Amendment));
  return { root: read(parcel.root), nodes };
}

/** A bound function has to exist before its target and values do, since they may refer to it. */
function bindLater(binding: () => Binding): Callable {
  function call(...rest: unknown[]): unknown {
    const [target, [receiver, ...values]] = binding();
    return new.target ? Reflect.construct(target, [...values, ...rest]) : target.call(receiver, ...values, ...rest);
  }
  Object.defineProperty(call, Symbol.hasInstance, { value: (value: unknown) => value instanceof binding()[0] });
  return call.bind(undefined);
}

/** A method that replaces one declared in the source stays non-enumerable, as that one was. */
function setMember(holder: object, key: string, value: unknown): void {
  defineField(holder, key, value, typeof value !== 'function' || !Object.hasOwn(holder, key));
}

function makeFunction(node: FunctionNode, environment: Environment, parent: unknown): AnyFunction {
  const made = environment.make(parent ?? null);
  const fn = (node.form === 'method' ? onlyMethodOf(made) : made) as AnyFunction;
  if (fn.name !== node.name && typeof fn.name === 'string') Object.defineProperty(fn, 'name', { value: node.name });
  if (typeof parent === 'function' && node.form !== 'class') Object.setPrototypeOf(fn.prototype, parent.prototype);
  if (node.identity) adoptClass(fn, node.identity);
  return fn;
}

function onlyMethodOf(holder: object): object {
  const { value, get, set } = Object.getOwnPropertyDescriptor(holder, Reflect.ownKeys(holder)[0]) ?? {};
  return value ?? get ?? set;
}
