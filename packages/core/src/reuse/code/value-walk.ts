// Digests live values on the driver. Whatever it cannot vouch for becomes a doubt, and so counts as changed.
import { types } from 'node:util';
import { type AnyFunction, isObjectOrFunction } from '../../codec/objects.js';
import type { Ingredient } from '../scheme.js';
import { Bytes, classWith, contentsOf, Opaque } from './contents.js';
import type { Findings } from './findings.js';
import { TextHash } from './text-hash.js';

/** How a value was come by. */
export interface Trail {
  /** The nearest variable or function of the user's, for people. */
  name: string;
  part: Ingredient['part'];
  /** The instances that it lies within, innermost first. */
  within?: { instance: object; outer: Trail['within'] };
}

export interface Visitor {
  /** Gives what counts in place of an object that the visitor knows better. */
  standIn(value: object, trail: Trail): unknown[] | undefined;
  /** Is called each time that a function is met. It is to add what counts of that. */
  meet(fn: AnyFunction, trail: Trail): void;
  /** Gives what counts in place of a function that is a mock. */
  ofMock?(fn: AnyFunction): unknown[] | undefined;
}

type WeakCollection = WeakMap<object, unknown> | WeakSet<object>;

const OBJECT = Symbol.for('object');

export class ValueWalk {
  readonly #findings: Findings;
  readonly #visitor: Visitor;
  readonly #waiting: [values: unknown[], trail: Trail][] = [];
  /** Where each object was first met. It counts by that from then on. */
  readonly #places = new Map<unknown, string>();
  /** With the number of objects that each has been asked about. */
  readonly #weakCollections = new Map<WeakCollection, { trail: Trail; asked: number }>();

  constructor(findings: Findings, visitor: Visitor) {
    this.#findings = findings;
    this.#visitor = visitor;
  }

  /** They become one ingredient, with all the data that they hold. */
  add(values: unknown[], trail: Trail): void {
    if (values.length > 0) this.#waiting.push([values, trail]);
  }

  /** Digests all that has been added, and all that is added meanwhile. */
  run(): void {
    while (this.#waiting.length > 0) {
      for (const [values, trail] of this.#waiting.splice(0)) this.#digest(values, trail);
      if (this.#waiting.length === 0) this.#askWeakCollections();
    }
  }

  #digest(first: unknown[], { name, part, within: outermost }: Trail): void {
    const hash = new TextHash();
    const [ingredient, placed] = [this.#findings.ingredients.length, this.#places.size];
    const queue = [{ values: first, within: outermost }];
    for (const { values, within } of queue) {
      const trail = { name, part, within };
      hash.add(values.length);
      for (const value of values) {
        const bytes = Bytes.in(value);
        if (bytes) hash.addBytes(bytes);
        else hash.add(isObjectOrFunction(value) ? OBJECT : value);
        if (bytes || !(isObjectOrFunction(value) || typeof value === 'symbol')) continue;
        const place = this.#places.get(value);
        hash.add(place);
        if (place === undefined) this.#places.set(value, `${ingredient} ${this.#places.size - placed}`);
        const ofMock = typeof value === 'function' && this.#visitor.ofMock?.(value);
        if (ofMock) queue.push({ values: place === undefined ? ofMock : [], within });
        else if (typeof value === 'function' && !types.isProxy(value)) this.#visitor.meet(value, trail);
        else if (place === undefined && typeof value !== 'symbol')
          queue.push({
            values: this.#contentsOf(value, trail),
            within: isPlain(value) ? within : { instance: value, outer: within },
          });
      }
    }
    this.#findings.add(part, name, hash.finish());
  }

  #contentsOf(value: object, trail: Trail): unknown[] {
    if (types.isWeakMap(value) || types.isWeakSet(value)) this.#weakCollections.set(value, { trail, asked: 0 });
    try {
      const type = classWith(value);
      if (type) return ['prototype', type];
      return (types.isProxy(value) ? undefined : this.#visitor.standIn(value, trail)) ?? contentsOf(value);
    } catch (error) {
      this.#findings.doubts.add(
        `${trail.name} holds ${error instanceof Opaque ? error.message : 'a value that cannot be read'}`,
      );
      return ['opaque'];
    }
  }

  /** Code can ask a weak collection only about an object that it can reach. */
  #askWeakCollections(): void {
    const objects = this.#weakCollections.size > 0 ? ([...this.#places] as [object, string][]) : [];
    for (const [collection, progress] of this.#weakCollections) {
      for (const [key, place] of objects.slice(progress.asked).filter(([each]) => collection.has(each))) {
        const value = types.isWeakMap(collection) ? collection.get(key) : true;
        this.add([place, value], { ...progress.trail, within: { instance: key, outer: undefined } });
      }
      progress.asked = objects.length;
    }
  }
}

function isPlain(value: object): boolean {
  return types.isProxy(value) || Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
}
