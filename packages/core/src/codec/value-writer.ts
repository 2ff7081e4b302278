import { types } from 'node:util';
import type { ByteWriter } from './bytes.js';
import { inInstance, subclassError } from './missing-type.js';
import { type Class, type Fields, ownValue } from './objects.js';
import type { CheckedType } from './record-types.js';
import { typesInUse } from './types-in-use.js';
import {
  BUILT_IN_TAGS,
  builtInBase,
  builtInTag,
  ERRORS,
  indexOfClass,
  isNativeHandle,
  isUniqueSymbol,
  type Linker,
  MAX_NESTING,
  Tag,
  Unencodable,
  uniqueSymbolError,
  VIEWS,
  wellKnownName,
} from './value-format.js';

export interface TypeLinker extends Linker {
  /** Hears of the type of each value that has one. */
  noteType?(type: CheckedType): void;
}

/** Writes any storable value faithfully, with its classes, cycles and shared parts. */
export class ValueWriter {
  /** Whether some value contained itself. */
  sawCycle = false;
  /** Whether some object was met twice. */
  sawRepeat = false;
  /** Whether some value was an object, and so could be changed by its reader. */
  sawObject = false;
  readonly #types = typesInUse();
  readonly #out: ByteWriter;
  readonly #linker: TypeLinker;
  readonly #numbers = new Map<object, number>();
  readonly #names = new Map<PropertyKey, number>();
  readonly #open: object[] = [];
  /** The proxies being written. A reader makes one only after its target and handler, so those cannot refer to it. */
  readonly #openProxies: object[] = [];
  /** How many of the open objects are, or hold, the typed value being written. Its `decode` needs finished data. */
  #typedDepth = 0;

  constructor(out: ByteWriter, linker: TypeLinker) {
    this.#out = out;
    this.#linker = linker;
  }

  /** The objects that it has written, with their numbers. */
  get objects(): ReadonlyMap<object, number> {
    return this.#numbers;
  }

  write(value: unknown): void {
    const out = this.#out;
    if (typeof value === 'string') {
      out.byte(Tag.string);
      out.text(value);
    } else if (typeof value === 'number') {
      const natural = Object.is(value >>> 0, value);
      out.byte(natural ? Tag.natural : Tag.double);
      if (natural) out.count(value);
      else out.double(value);
    } else if (typeof value === 'boolean') out.byte(value ? Tag.true : Tag.false);
    else if (value === undefined) out.byte(Tag.undefined);
    else if (value === null) out.byte(Tag.null);
    else if (typeof value === 'bigint') {
      out.byte(Tag.bigint);
      out.text(value.toString());
    } else if (typeof value === 'symbol') this.#symbol(value);
    else this.#reference(value);
  }

  hasWritten(value: object): boolean {
    return this.#numbers.has(value);
  }

  #symbol(symbol: symbol): void {
    if (isUniqueSymbol(symbol)) throw uniqueSymbolError(symbol);
    const registered = Symbol.keyFor(symbol);
    this.#out.byte(registered === undefined ? Tag.wellKnownSymbol : Tag.registeredSymbol);
    this.#out.text(registered ?? wellKnownName(symbol));
  }

  #reference(value: object): void {
    const number = this.#numbers.get(value);
    if (number !== undefined) {
      if (this.#openProxies.length > 0 && this.#openProxies.includes(value))
        throw new Unencodable('a Proxy that contains itself');
      if (this.#typedDepth > 0 && this.#open.lastIndexOf(value, this.#typedDepth - 1) >= 0)
        throw new Unencodable(
          'a cycle through an instance of a class in the "types" option',
          'Make the encode function of that type leave out the circular reference.',
        );
      this.sawCycle ||= this.#open.includes(value);
      this.sawRepeat = true;
      this.#out.byte(Tag.repeat);
      this.#out.count(number);
      return;
    }
    const key = this.#linker.link?.(value);
    if (key !== undefined) {
      this.#out.byte(Tag.link);
      this.#name(key);
      return;
    }
    if (typeof value === 'function') throw new Unencodable('a function');
    if (this.#open.length >= MAX_NESTING) {
      throw new Unencodable(`nested more than ${MAX_NESTING} levels deep`, 'Flatten it, for example into an array.');
    }
    this.sawObject = true;
    this.#numbers.set(value, this.#numbers.size);
    this.#open.push(value);
    const parts = this.#linker.copier && types.isProxy(value) && this.#linker.copier.partsOfProxy(value);
    if (parts) this.#proxy(value, parts.target, parts.handler);
    else this.#object(value);
    this.#open.pop();
  }

  #proxy(proxy: object, target: object, handler: object): void {
    this.#out.byte(Tag.proxy);
    this.#openProxies.push(proxy);
    this.write(target);
    this.write(handler);
    this.#openProxies.pop();
  }

  #object(value: object): void {
    const prototype = Object.getPrototypeOf(value);
    const base = builtInBase(prototype);
    if (base === prototype || posesAsBuiltInError(prototype, base) || isEmptyAndBare(prototype)) {
      this.#builtIn(value, prototype, base);
      return;
    }
    const type = this.#types.of(value);
    if (type) this.#typed(value, type);
    else this.#instance(value, prototype, base);
  }

  #typed(value: object, type: CheckedType): void {
    const outer = this.#typedDepth;
    this.#linker.noteType?.(type);
    this.#out.byte(Tag.typed);
    this.#name(type.name);
    this.#typedDepth = this.#open.length;
    try {
      this.write(this.#types.encode(type, value));
    } catch (error) {
      if (!(error instanceof Unencodable)) throw error;
      const remedy = error.remedy ?? 'In the "types" option, make its encode function return plain data.';
      throw new Unencodable(`of the type "${type.name}", and encoded${error.path} is ${error.message}`, remedy);
    }
    this.#typedDepth = outer;
  }

  #instance(value: object, prototype: object, base: object | null): void {
    const inherited = this.#types.nearest(prototype);
    if (inherited) throw subclassError(value, inherited);
    try {
      this.#out.byte(Tag.instance);
      this.#name(this.#linker.classKey(classOf(prototype)));
      this.#builtIn(value, prototype, base);
    } catch (error) {
      throw inInstance(prototype, error);
    }
  }

  #builtIn(value: object, prototype: object, base: object | null): void {
    const tag = builtInTag(base);
    if (tag === Tag.view || tag === Tag.boxed || tag === Tag.url || tag === Tag.searchParams) {
      // Listing a view's keys takes as long as it is, so only a subclass is searched for fields.
      const keys = tag === Tag.view && base === prototype ? [] : fieldsBesideElements(value);
      if (keys.length > 0) this.#out.byte(Tag.withFields);
      if (tag === Tag.view) this.#view(value as ArrayBufferView, base);
      else {
        this.#out.byte(tag);
        if (tag === Tag.boxed) this.write(value.valueOf());
        else this.#out.text(String(value));
      }
      if (keys.length > 0) this.#fields(value, keys);
    } else this.#contents(value, base, tag);
  }

  #view(view: ArrayBufferView, base: object | null): void {
    const out = this.#out;
    const place = this.#linker.copier?.placeOfView(view);
    out.byte(place ? Tag.sharedView : Tag.view);
    out.byte(indexOfClass(VIEWS, base));
    if (place) {
      out.count(place.offset);
      out.count(types.isTypedArray(view) ? view.length : view.byteLength);
      this.write(place.buffer);
    } else out.bytes(view);
  }

  #contents(value: object, base: object | null, tag: number): void {
    const out = this.#out;
    if (tag === Tag.regExp) this.#regExp(value as RegExp);
    else out.byte(tag);
    switch (tag) {
      case Tag.array:
        this.#array(value as unknown[]);
        return;
      case Tag.bareObject:
        if (types.isExternal(value)) throw new Unencodable('a native handle');
        break;
      case Tag.arrayBuffer:
        out.bytes(new Uint8Array(value as ArrayBuffer));
        break;
      case Tag.map:
        out.count((value as Map<unknown, unknown>).size);
        for (const [key, item] of Map.prototype.entries.call(value)) {
          this.#child('key', key);
          this.#child(typeof key === 'object' ? 'value' : String(key), item);
        }
        break;
      case Tag.set:
        out.count((value as Set<unknown>).size);
        for (const item of Set.prototype.values.call(value)) this.#child('item', item);
        break;
      case Tag.date:
        out.double((value as Date).getTime());
        break;
      case Tag.domException:
        this.#domException(value as DOMException);
        break;
      case Tag.error:
        out.byte(indexOfClass(ERRORS, base));
        this.#fields(value, hiddenKeys(value));
    }
    this.#fields(value, this.#enumerableKeys(value));
  }

  #regExp({ lastIndex, source, flags }: RegExp): void {
    const out = this.#out;
    if (lastIndex !== 0) {
      out.byte(Tag.lastIndex);
      out.double(lastIndex);
    }
    out.byte(Tag.regExp);
    out.text(source);
    out.text(flags);
  }

  #domException(exception: DOMException): void {
    this.#out.text(exception.message);
    this.#out.text(exception.name);
    this.#fields(exception, hiddenKeys(exception));
  }

  #enumerableKeys(value: object): PropertyKey[] {
    const symbols = Object.getOwnPropertySymbols(value);
    const keys = Object.keys(value);
    if (symbols.length === 0) return keys;
    // A captured value can go without a handle that its code does not use. A record cannot, since any code may read it.
    if (!this.#linker.copier && symbols.some((symbol) => isNativeHandle(ownValue(value, symbol))))
      throw new Unencodable(`an instance of ${value.constructor?.name}, which holds a native handle`);
    return [...keys, ...symbols.filter((symbol) => isEnumerable(value, symbol))];
  }

  #array(array: unknown[]): void {
    this.#out.count(array.length);
    let present = 0;
    for (let i = 0; i < array.length; i++) {
      if (array[i] === undefined && !(i in array)) this.#out.byte(Tag.hole);
      else {
        this.#child(i, array[i]);
        present++;
      }
    }
    // Indices are listed first. What follows are fields, such as the `groups` of a match.
    this.#fields(array, Object.keys(array).slice(present));
  }

  #fields(value: object, keys: PropertyKey[]): void {
    const { copier } = this.#linker;
    this.#out.count(keys.length);
    for (const key of keys) {
      this.#name(key);
      this.#child(key, copier ? copier.fieldOf(value, key) : (value as Fields)[key]);
    }
  }

  #child(step: PropertyKey, value: unknown): void {
    try {
      this.write(value);
    } catch (error) {
      throw Unencodable.at(step, error);
    }
  }

  /** A name is spelled out once, and numbered from 1 after that. */
  #name(name: PropertyKey): void {
    const number = this.#names.get(name);
    this.#out.count(number ?? 0);
    if (number !== undefined) return;
    this.#names.set(name, this.#names.size + 1);
    this.write(name);
  }
}

export function classOf(prototype: object): Class {
  const type = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  if (typeof type === 'function' && type.prototype === prototype) return type;
  const kind = Symbol.toStringTag in prototype && prototype[Symbol.toStringTag];
  throw new Unencodable(kind ? `a built-in ${String(kind)}` : 'an object whose prototype belongs to no class');
}

/** Parsers of queries and the like make their bare objects with such a prototype, since that is quicker. */
function isEmptyAndBare(prototype: object): boolean {
  return Object.getPrototypeOf(prototype) === null && Reflect.ownKeys(prototype).length === 0;
}

/** Many of Node's errors have a class of their own, whose `constructor` is a getter that hides it. */
function posesAsBuiltInError(prototype: object, base: object | null): boolean {
  return (
    BUILT_IN_TAGS.get(base) === Tag.error &&
    prototype.constructor?.prototype === base &&
    Object.getOwnPropertyDescriptor(prototype, 'constructor')?.get !== undefined
  );
}

function hiddenKeys(value: object): string[] {
  return Object.getOwnPropertyNames(value).filter((key) => !isEnumerable(value, key));
}

export function isEnumerable(value: object, key: PropertyKey): boolean {
  return Object.prototype.propertyIsEnumerable.call(value, key);
}

/** Indices are listed first. */
function fieldsBesideElements(value: object): string[] {
  const hasElements = types.isTypedArray(value) || types.isStringObject(value);
  return Object.keys(value).slice(hasElements ? value.length : 0);
}
