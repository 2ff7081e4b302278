import { type ByteReader, damaged } from './bytes.js';
import { checkedDecode } from './checked-decode.js';
import type { Fields } from './objects.js';
import type { CheckedType } from './record-types.js';
import { typesInUse } from './types-in-use.js';
import { defineField, ERRORS, type Resolver, resolvePrototype, Tag, VIEWS } from './value-format.js';

/** Reads what a `ValueWriter` wrote. */
export class ValueReader {
  readonly #input: ByteReader;
  readonly #resolve: Resolver;
  readonly #objects: object[] = [];
  readonly #names: PropertyKey[] = [];
  #typesMet: Map<string, CheckedType> | undefined;

  constructor(input: ByteReader, resolve: Resolver) {
    this.#input = input;
    this.#resolve = resolve;
  }

  read(tag: number = this.#input.byte()): unknown {
    const input = this.#input;
    switch (tag) {
      case Tag.undefined:
        return undefined;
      case Tag.null:
        return null;
      case Tag.false:
      case Tag.true:
        return tag === Tag.true;
      case Tag.natural:
        return input.count();
      case Tag.double:
        return input.double();
      case Tag.bigint:
        return BigInt(input.text());
      case Tag.string:
        return input.text();
      case Tag.registeredSymbol:
        return Symbol.for(input.text());
      case Tag.wellKnownSymbol:
        return Reflect.get(Symbol, input.text());
      case Tag.repeat:
        return this.#objects[input.count()];
      case Tag.link:
        return this.#resolve(this.#linkKey());
      case Tag.instance: {
        const prototype = resolvePrototype(this.#resolve, this.#linkKey());
        return Object.setPrototypeOf(this.#object(input.byte()), prototype);
      }
      case Tag.typed:
        return this.#keepWhenMade(() => this.#typed());
      default:
        return this.#object(tag);
    }
  }

  /** Only the first value of each type is checked, since that costs as much as encoding it. */
  #typed(): object {
    const [types, name] = [typesInUse(), this.#linkKey()];
    const known = this.#typesMet?.get(name);
    if (known) return types.decode(known, this.read());
    const type = types.named(name);
    this.#typesMet ??= new Map();
    this.#typesMet.set(name, type);
    return checkedDecode(types, type, this.read());
  }

  #object(tag: number): object {
    const input = this.#input;
    switch (tag) {
      case Tag.object:
        return this.#fields(this.#keep({}));
      case Tag.bareObject:
        return this.#fields(this.#keep(Object.create(null)));
      case Tag.array:
        return this.#fields(this.#array());
      case Tag.map: {
        const map = this.#keep(new Map());
        for (let left = input.count(); left > 0; left--) map.set(this.read(), this.read());
        return this.#fields(map);
      }
      case Tag.set: {
        const set = this.#keep(new Set());
        for (let left = input.count(); left > 0; left--) set.add(this.read());
        return this.#fields(set);
      }
      case Tag.date:
        return this.#fields(this.#keep(new Date(input.double())));
      case Tag.regExp:
        return this.#fields(this.#keep(new RegExp(input.text(), input.text())));
      case Tag.view: {
        const type = VIEWS[input.byte()];
        return this.#keep(type === Buffer ? Buffer.from(input.bytes()) : Reflect.construct(type, [input.bytes()]));
      }
      case Tag.sharedView:
        return this.#keepWhenMade(() => {
          const [type, offset, length] = [VIEWS[input.byte()], input.count(), input.count()];
          const buffer = this.read() as ArrayBuffer;
          return type === Buffer
            ? Buffer.from(buffer, offset, length)
            : Reflect.construct(type, [buffer, offset, length]);
        });
      case Tag.proxy:
        return this.#keepWhenMade(() => new Proxy(this.read() as object, this.read() as object));
      case Tag.lastIndex: {
        const lastIndex = input.double();
        return Object.assign(this.#object(input.byte()), { lastIndex });
      }
      case Tag.withFields:
        return this.#fields(this.#object(input.byte()));
      case Tag.arrayBuffer:
        return this.#fields(this.#keep(input.bytes()));
      case Tag.error: {
        const error = this.#keep(Object.setPrototypeOf(new Error(), ERRORS[input.byte()].prototype));
        return this.#fields(this.#fields(error, false));
      }
      case Tag.domException:
        return this.#fields(this.#fields(this.#keep(new DOMException(input.text(), input.text())), false));
      case Tag.url:
        return this.#keep(new URL(input.text()));
      case Tag.searchParams:
        return this.#keep(new URLSearchParams(input.text()));
      case Tag.boxed:
        return this.#keep(Object(this.read()));
      default:
        throw damaged(`it holds a value of the unknown kind ${tag}`);
    }
  }

  #array(): unknown[] {
    const array: unknown[] = this.#keep([]);
    for (let left = this.#input.count(); left > 0; left--) {
      const tag = this.#input.byte();
      if (tag === Tag.hole) array.length++;
      else array.push(this.read(tag));
    }
    return array;
  }

  #keep<T extends object>(object: T): T {
    this.#objects.push(object);
    return object;
  }

  /** For an object that is made from others, which the writer numbered after it. */
  #keepWhenMade(make: () => object): object {
    const number = this.#objects.length++;
    this.#objects[number] = make();
    return this.#objects[number];
  }

  #fields(target: object, enumerable = true): object {
    for (let left = this.#input.count(); left > 0; left--) {
      const key = this.#name();
      const value = this.read();
      if (enumerable && !(key in target)) (target as Fields)[key] = value;
      else defineField(target, key, value, enumerable);
    }
    return target;
  }

  /** The key of a link, a class or a type, which is written as a field's name is. */
  #linkKey(): string {
    return this.#name() as string;
  }

  #name(): PropertyKey {
    const number = this.#input.count();
    if (number === 0) this.#names.push(this.read() as PropertyKey);
    return this.#names[(number || this.#names.length) - 1];
  }
}
