// Source and fields make most of a copy. What else the original has, such as a getter, is added to it afterwards.
import { AfterglowError, hasCode } from '../support/errors.js';
import { acceptInstancesOfCopies } from './class-identity.js';

/** The object that is amended: `of`, or `of.prototype`, since a parcel cannot refer to a prototype directly. */
export interface Owner {
  of: object;
  isPrototype?: boolean;
}

/** What an object inherits from, which may be nothing. */
export type Parent = Owner | { of: null };

export type Lock = 'freeze' | 'seal' | 'preventExtensions';

/** Blocks store these with their classes: add to them, never change them. */
export type Amendment =
  | FieldAmendment
  | (Owner & { kind: 'inherit'; from: Parent })
  | (Owner & { kind: 'refuseWhenStale'; key: PropertyKey; inputs: string[]; message: string })
  | (Owner & { kind: 'lock'; lock: Lock })
  | (Owner & { kind: 'refuseOtherFields'; message: string });

export interface FieldAmendment extends Owner {
  kind: 'field';
  key: PropertyKey;
  field: PropertyDescriptor;
  refusals?: Refusals;
  /** Whether the copy has the value that the getter gave on the driver. */
  hasSnapshot?: boolean;
}

/** The error messages for code that reads or sets a field that could not travel. */
export interface Refusals {
  get?: string;
  set?: string;
}

export function applyAmendments(amendments: Amendment[]): void {
  for (const amendment of amendments) {
    const holder = objectOf(amendment);
    if (amendment.kind === 'field') define(holder, amendment);
    if (amendment.kind === 'inherit')
      Object.setPrototypeOf(holder, amendment.from.of === null ? null : objectOf(amendment.from));
    if (amendment.kind === 'refuseWhenStale')
      refuseWhenStale(holder, amendment.key, amendment.inputs, amendment.message);
    if (amendment.kind === 'refuseOtherFields') refuseOtherFields(holder, amendment.message);
  }
  for (const amendment of amendments) {
    if (amendment.kind !== 'lock') continue;
    acceptInstancesOfCopies(objectOf(amendment));
    const lock: (holder: object) => void = Object[amendment.lock];
    lock(objectOf(amendment));
  }
}

export function objectOf({ of, isPrototype }: Owner): object {
  return isPrototype ? Reflect.get(of, 'prototype') : of;
}

function define(holder: object, { key, field, refusals = {}, hasSnapshot }: FieldAmendment): void {
  const whole = { ...field };
  if (refusals.get) whole.get = refuse(refusals.get);
  if (refusals.set) whole.set = refuse(refusals.set);
  if (hasSnapshot) whole.get = orSnapshot(field.get, Reflect.get(holder, key));
  Object.defineProperty(holder, key, whole);
}

/** Falls back on the driver's value if the getter did not travel, or needs a part that did not. */
function orSnapshot(get: (() => unknown) | undefined, snapshot: unknown): () => unknown {
  return function (this: unknown) {
    try {
      return get ? get.call(this) : snapshot;
    } catch (error) {
      if (hasCode(error, 'NOT_TRANSFERABLE')) return snapshot;
      throw error;
    }
  };
}

/** A getter's snapshot is valid only while the fields that it read keep their values, and collections their sizes. */
function refuseWhenStale(holder: object, key: PropertyKey, inputs: string[], message: string): void {
  const state = (): unknown[] =>
    inputs.flatMap((input) => {
      const value = Object.getOwnPropertyDescriptor(holder, input)?.value;
      return [
        value,
        Array.isArray(value) ? value.length : (value instanceof Map || value instanceof Set) && value.size,
      ];
    });
  const [snapshot, before] = [Reflect.get(holder, key), state()];
  const get = (): unknown => (state().every((part, at) => Object.is(part, before[at])) ? snapshot : refuse(message)());
  Reflect.defineProperty(holder, key, { get });
}

function refuseOtherFields(holder: object, message: string): void {
  const get = (inherited: object, key: string | symbol, receiver: object): unknown =>
    key in inherited || typeof key === 'symbol' ? Reflect.get(inherited, key, receiver) : refuse(message)();
  Object.setPrototypeOf(holder, new Proxy(Object.create(Object.getPrototypeOf(holder)), { get }));
}

function refuse(message: string): () => never {
  return () => {
    throw new AfterglowError('NOT_TRANSFERABLE', message);
  };
}
