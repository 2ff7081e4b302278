import { types } from 'node:util';
import type { RecordType } from '../contracts/record-type.js';
import { show } from '../support/check.js';
import { AfterglowError, messageOf } from '../support/errors.js';
import type { Class } from './objects.js';

export interface CheckedType extends RecordType {
  type: Class;
  /** A digest of the syntax of `encode` and `decode`. */
  signature: string;
}

/** What is stored is whole, but this context's types cannot read it. Recomputing it would only hide that. */
export class TypeMismatch extends AfterglowError {}

/** The option `types` of one context, in one thread. */
export class RecordTypes {
  readonly all: readonly CheckedType[];
  /** Whether one of them extends `Array`. */
  readonly hasArrays: boolean;
  readonly #isSameClass: (a: Class, b: Class) => boolean;
  readonly #byPrototype = new WeakMap<object, CheckedType[]>();

  /** `isSameClass` also knows the copies that functions hold of a class. */
  constructor(all: readonly CheckedType[] = [], isSameClass: (a: Class, b: Class) => boolean = Object.is) {
    this.all = all;
    this.hasArrays = all.some(({ type }) => Object.prototype.isPrototypeOf.call(Array.prototype, type.prototype));
    this.#isSameClass = isSameClass;
  }

  /** The type of exactly this value's class. */
  of(value: object): CheckedType | undefined {
    if (this.all.length === 0 || types.isProxy(value)) return undefined;
    const candidates = this.#withPrototype(Object.getPrototypeOf(value));
    if (candidates.length === 0 || !Object.hasOwn(value, 'constructor')) return candidates[0];
    // The classes that Decimal.clone() makes share a prototype, and each instance says which is its own.
    return candidates.find(({ type }) => this.#isSameClass(type, value.constructor));
  }

  /** The type of the class with this prototype, or else of the nearest that it extends. */
  nearest(prototype: object | null): CheckedType | undefined {
    if (this.all.length === 0 || prototype === null) return undefined;
    return this.#withPrototype(prototype)[0] ?? this.nearest(Object.getPrototypeOf(prototype));
  }

  named(name: string): CheckedType {
    const type = this.all.find((each) => each.name === name);
    if (type) return type;
    throw new TypeMismatch(
      'FORMAT_UNSUPPORTED',
      `The stored data holds values of the type "${name}", which this context does not have. ` +
        'Add it to the "types" option of createContext, under that name.',
    );
  }

  encode(type: CheckedType, value: object): unknown {
    try {
      const encoded = type.encode(value);
      if (types.isPromise(encoded)) throw new TypeError('it returned a promise, and must return its result at once');
      if (typeof encoded === 'object' && encoded !== null && this.of(encoded) === type)
        throw new TypeError('it returned an instance of the same class, and must return plain data');
      if (encoded === undefined) throw new TypeError('it returned nothing');
      return encoded;
    } catch (cause) {
      throw new AfterglowError('NOT_STORABLE', failure(type, 'encode', cause), { cause });
    }
  }

  decode(type: CheckedType, encoded: unknown): object {
    try {
      const value = type.decode(encoded);
      if (typeof value === 'object' && value !== null && this.of(value) === type) return value;
      throw new TypeError(`it returned ${show(value)}, and must return an instance of exactly ${type.type.name}`);
    } catch (cause) {
      throw new TypeMismatch('NOT_STORABLE', failure(type, 'decode', cause), { cause });
    }
  }

  #withPrototype(prototype: object | null): CheckedType[] {
    if (prototype === null || prototype === Object.prototype) return NONE;
    let found = this.#byPrototype.get(prototype);
    if (!found) {
      const own = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
      const isCopy = (type: Class): boolean => own?.prototype === prototype && this.#isSameClass(type, own);
      found = this.all.filter(({ type }) => type.prototype === prototype || isCopy(type));
      this.#byPrototype.set(prototype, found);
    }
    return found;
  }
}

const NONE: CheckedType[] = [];

export const NO_TYPES = new RecordTypes();

function failure({ name }: CheckedType, verb: string, cause: unknown): string {
  return `The ${verb} of the type "${name}" failed: ${messageOf(cause)}. Correct it in the "types" option.`;
}
