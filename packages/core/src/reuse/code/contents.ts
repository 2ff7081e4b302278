// What an object holds. Built-in classes keep state where no field shows it, so only those listed here are vouched for.
import type { KeyObject } from 'node:crypto';
import { types } from 'node:util';
import { LOGGING_METHODS } from '../../closures/detours/remade-outline.js';
import { tryGet } from '../../closures/importable.js';
import { isModuleObject } from '../../closures/imported-values.js';
import { peekMember } from '../../closures/inspected-function.js';
import { internalsOfPromise, internalsOfProxy, privateFieldsOf } from '../../closures/inspector.js';
import { DRIVER_ONLY } from '../../closures/parcel.js';
import { sourceOf } from '../../closures/syntax.js';
import { asBuffer } from '../../codec/bytes.js';
import { type AnyFunction, isObject } from '../../codec/objects.js';
import { remember } from '../../support/remember.js';
import { originOf } from './origins.js';

/** Stands for bytes among an object's contents. */
export class Bytes {
  readonly #bytes: Uint8Array;

  constructor(view: ArrayBufferView) {
    this.#bytes = asBuffer(view);
  }

  /** Unlike `instanceof`, this asks no proxy. */
  static in(value: unknown): Uint8Array | undefined {
    return isObject(value) && #bytes in value ? value.#bytes : undefined;
  }
}

/** Its message says what cannot be seen into, such as `a promise that is still pending`. */
export class Opaque extends Error {}

/** They lead out of the program, and what a function fetches through them does not count. */
const CONNECTIONS = new Set(
  `ReadStream WriteStream SyncWriteStream WritableWorkerStdio Agent Server Socket FileHandle Interface Console ChildProcess MessagePort Timeout
  Immediate AbortController AbortSignal AsyncLocalStorage AsyncResource Performance Crypto SubtleCrypto`.split(/\s+/),
);

/** Classes whose instances hold nothing but their fields. The entries of weak collections are found by their keys. */
const ONLY_FIELDS = /^(Object|Function|EventEmitter|WeakMap|WeakSet|FinalizationRegistry|\w*Error)$/;

/** What an instance holds beside its fields. */
const BESIDE_FIELDS: Record<string, (value: never) => unknown[]> = {
  Map: (map: Map<unknown, unknown>) => [...Map.prototype.entries.call(map)].flat(),
  Set: (set: Set<unknown>) => [...Set.prototype.values.call(set)],
  Date: (date: Date) => [Date.prototype.getTime.call(date)],
  RegExp: ({ source, flags }: RegExp) => [source, flags],
  WeakRef: (reference: WeakRef<object>) => [reference.deref()],
};

/** What stands for an instance whose fields are Node's own business. */
const IN_PLACE_OF_FIELDS: Record<string, (value: never) => unknown[]> = {
  ArrayBuffer: (buffer: ArrayBuffer) => [new Bytes(new Uint8Array(buffer))],
  SharedArrayBuffer: (buffer: SharedArrayBuffer) => [new Bytes(new Uint8Array(buffer))],
  URL: (url: URL) => [url.href],
  URLSearchParams: (parameters: URLSearchParams) => [String(parameters)],
  Headers: (headers: Headers) => [...headers].flat(),
  Locale: (locale: Intl.Locale) => [String(locale)],
  TextEncoder: () => [],
  TextDecoder: ({ encoding, fatal, ignoreBOM }: InstanceType<typeof TextDecoder>) => [encoding, fatal, ignoreBOM],
  SecretKeyObject: exportedKey,
  PublicKeyObject: exportedKey,
  PrivateKeyObject: exportedKey,
  Promise(promise: object) {
    const { state, result } = internalsOfPromise(promise);
    if (state === 'pending') throw new Opaque('a promise that is still pending');
    return [state, result];
  },
};

/** What all the objects with one prototype have in common. */
interface Kind {
  /** The name of the nearest built-in class. */
  base: string;
  /** What stands for the prototype. */
  type: unknown;
  isConnection: boolean;
  hasPrivateFields: boolean;
}

const BARE: Kind = { base: 'Object', type: null, isConnection: false, hasPrivateFields: false };
const kinds = new WeakMap<object, Kind>();

/** The values that together decide how `value` behaves. It calls no getter of the user's. Throws `Opaque`. */
export function contentsOf(value: object): unknown[] {
  if (types.isProxy(value)) return ['proxy', ...Object.values(internalsOfProxy(value))];
  if (isModuleObject(value)) return Object.keys(value).flatMap((key) => [key, tryGet(value, key)]);
  const prototype = Object.getPrototypeOf(value);
  const { base, type, isConnection, hasPrivateFields } = prototype
    ? remember(kinds, prototype, () => kindOf(prototype))
    : BARE;
  if (isConnection) return [type];
  if (isLogger(value)) return ['logger'];
  return [type, ...ownContents(value, base, type === base), ...(hasPrivateFields ? privateFieldsOf(value) : [])];
}

/** A package's, as pino and winston make. It holds the process's id and the like, and changes no record. */
export function isLogger(value: unknown): boolean {
  if (!isObject(value) || types.isProxy(value) || isModuleObject(value)) return false;
  return LOGGING_METHODS.every((name) => {
    const method = name in value && peekMember(value, name);
    return typeof method === 'function' && !types.isProxy(method) && originOf(method).author === 'package';
  });
}

/** Keys and values. A getter or a setter counts as a function. */
export function fieldsOf(holder: object, keys: PropertyKey[] = Reflect.ownKeys(holder)): unknown[] {
  const fields: unknown[] = [];
  for (const key of keys) {
    const { value, get, set, enumerable } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
    if (!enumerable) fields.push(false);
    if (get || set) fields.push(true, key, get, set);
    else fields.push(key, value);
  }
  return fields;
}

/** The classes of an instance, nearest first. */
export function classesOf(instance: object): AnyFunction[] {
  const prototype = types.isProxy(instance) ? null : Object.getPrototypeOf(instance);
  return prototype ? [classWith(prototype) ?? [], classesOf(prototype)].flat() : [];
}

function ownContents(value: object, base: string, isBuiltIn: boolean): unknown[] {
  if (types.isExternal(value)) throw new Opaque('a native handle');
  if (Array.isArray(value)) return elementsOf(value);
  // Listing a view's keys takes as long as it is, so only a subclass is searched for fields.
  if (ArrayBuffer.isView(value)) return [new Bytes(value), ...(isBuiltIn ? [] : namedFields(value))];
  if (types.isBoxedPrimitive(value)) return [value.valueOf(), ...namedFields(value)];
  // A stack tells only where the program lies.
  if (types.isNativeError(value))
    return fieldsOf(
      value,
      Reflect.ownKeys(value).filter((key) => key !== 'stack'),
    );
  if (ONLY_FIELDS.test(base)) return fieldsOf(value);
  if (Object.hasOwn(BESIDE_FIELDS, base)) {
    const items = BESIDE_FIELDS[base](value as never);
    return [items.length, ...items, ...fieldsOf(value)];
  }
  if (Object.hasOwn(IN_PLACE_OF_FIELDS, base))
    return [IN_PLACE_OF_FIELDS[base](value as never), ...(isBuiltIn ? [] : namedFields(value))];
  // The classes of `Intl`.
  if (isBuiltIn && 'resolvedOptions' in value) return [(value as Intl.Collator).resolvedOptions()];
  throw new Opaque(`a built-in ${base}`);
}

function elementsOf(array: unknown[]): unknown[] {
  const keys = Reflect.ownKeys(array);
  const isDense = keys.indexOf('length') === array.length;
  return isDense
    ? [array.length, ...Array.prototype.values.call(array), ...fieldsOf(array, keys.slice(array.length + 1))]
    : fieldsOf(array, keys);
}

function namedFields(holder: object): unknown[] {
  return fieldsOf(
    holder,
    Object.keys(holder).filter((key) => !/^\d+$/.test(key)),
  );
}

function exportedKey(key: KeyObject): unknown[] {
  return [key.export({ format: 'jwk' })];
}

function kindOf(prototype: object): Kind {
  const type = classWith(prototype);
  const classes = [type ?? [], classesOf(prototype)].flat();
  const builtIn = classes.filter((each) => originOf(each).author === 'node').map(({ name }) => name);
  const isUsers = classes.some((each) => originOf(each).author === 'user');
  return {
    base: iteratorTagOf(prototype) ?? builtIn[0] ?? 'Object',
    type: !type ? prototype : originOf(type).author === 'node' ? type.name : type,
    isConnection: Object.hasOwn(prototype, DRIVER_ONLY) || (!isUsers && builtIn.some((name) => CONNECTIONS.has(name))),
    hasPrivateFields: classes.some((each) => originOf(each).author !== 'node' && sourceOf(each).includes('#')),
  };
}

/** Generators and built-in iterators belong to no class. */
function iteratorTagOf(prototype: object | null): string | undefined {
  if (!prototype || types.isProxy(prototype)) return undefined;
  const next = Object.getOwnPropertyDescriptor(prototype, 'next')?.value;
  const isBuiltIn = typeof next === 'function' && originOf(next).author === 'node';
  return isBuiltIn ? String(tryGet(prototype, Symbol.toStringTag)) : iteratorTagOf(Object.getPrototypeOf(prototype));
}

/** The class whose prototype this is, if there is one. */
export function classWith(prototype: object): AnyFunction | undefined {
  if (types.isProxy(prototype)) return undefined;
  const type = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof type === 'function' && !types.isProxy(type) && type.prototype === prototype ? type : undefined;
}
