// A quick search of what an uncopied function can reach. It runs none of the user's code, and may find too much.
import { types } from 'node:util';
import { type AnyFunction, type Class, isObjectOrFunction } from '../../codec/objects.js';
import { tryGet } from '../importable.js';
import { isModuleObject } from '../imported-values.js';
import { internalsOf, internalsOfPromise, internalsOfProxy, privateFieldsOf } from '../inspector.js';
import { DRIVER_ONLY, isHandle } from '../parcel.js';
import { isUsersScript, scriptOf, urlOfScript } from '../scripts.js';
import { sourceOf } from '../syntax.js';
import { partsOfMock } from './mock-parts.js';
import { withoutImportProxy } from './runners-imports.js';

const MAX_OBJECTS = 100_000;
const MAX_FUNCTIONS = 300;
const NEVER_SEARCHED = new Set<unknown>([globalThis, process, Function.prototype, Object, Array]);

export class Reachable {
  readonly handles = new Set<object>();
  /** The user's own. */
  readonly classes: Class[] = [];
  /** False if the search gave up, or met an arrow function's `this`, which cannot be read from outside. */
  isComplete = true;
  readonly #found = new Set<object>();
  #functions = 0;

  /** `valueOfHandle` gives what a broadcast or the like was made from. */
  constructor(root: unknown, valueOfHandle: (handle: object) => unknown) {
    this.#add([root]);
    for (const value of this.#found) {
      if (types.isProxy(value))
        this.#add((typeof value === 'function' && partsOfMock(value)) || [internalsOfProxy(value).target]);
      else if (typeof value === 'function') this.#addFunction(value);
      else if (!isHandle(value)) this.#addObject(value);
      else {
        this.handles.add(value);
        this.#add([valueOfHandle(value)]);
      }
    }
  }

  #add(values: Iterable<unknown>): void {
    for (const value of values) {
      if (!isObjectOrFunction(value) || NEVER_SEARCHED.has(value)) continue;
      if (this.#found.size < MAX_OBJECTS) this.#found.add(value);
      else this.isComplete = false;
    }
  }

  #addObject(value: object): void {
    const prototype = Object.getPrototypeOf(value);
    const isOrdinary = prototype && !types.isProxy(prototype);
    if (ArrayBuffer.isView(value) || (isOrdinary && Object.hasOwn(prototype, DRIVER_ONLY))) return;
    if (isModuleObject(value)) this.#add(Object.keys(value).map((key) => tryGet(value, key)));
    else this.#addFields(value);
    if (types.isMap(value)) this.#add(Map.prototype.values.call(value));
    if (types.isSet(value)) this.#add(Set.prototype.values.call(value));
    if (types.isPromise(value)) this.#add([internalsOfPromise(value).result]);
    const type = isOrdinary && Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    this.#add([type]);
    if (typeof type === 'function' && sourceOf(type).includes('this.#')) this.#add(privateFieldsOf(value));
  }

  #addFields(holder: object): void {
    for (const key of Reflect.ownKeys(holder)) {
      const { value, get } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
      this.#add([value, get]);
    }
  }

  #addFunction(fn: AnyFunction): void {
    if (++this.#functions > MAX_FUNCTIONS) {
      this.isComplete = false;
      return;
    }
    const parts = partsOfMock(fn);
    const { bound, location, scopes } = internalsOf(fn);
    if (parts || bound) this.#add(parts ?? [bound?.target, bound?.values]);
    if (parts || !location) return;
    const source = sourceOf(fn);
    const words = new Set(source.match(/[\p{ID_Continue}$]+/gu));
    // Fetching a script is slow, and its URL is enough to rule out most.
    const { scriptId } = location;
    const isUsers = !/^node:|node_modules/.test(urlOfScript(scriptId)) && isUsersScript(scriptOf(scriptId));
    if (isUsers) {
      this.#addFields(fn);
      this.#add([Object.getPrototypeOf(fn)]);
      if (/^class\b/.test(source)) this.classes.push(fn);
      else if (words.has('this') && /^(async\s*)?(\(|[\w$]+\s*=>)/.test(source)) this.isComplete = false;
    }
    // A package holds the user's functions in closures, such as the one that `memoize` makes, and not in its own tables.
    const searched = isUsers ? scopes : scopes.slice(0, -2);
    for (const word of words) {
      const scope = searched.find(({ object }) => Object.hasOwn(object, word));
      if (!scope || scope.description === 'Global') continue;
      const value = withoutImportProxy(word, tryGet(scope.object, word), [...words]);
      if (!isObjectOrFunction(value) || types.isProxy(value) || !isModuleObject(value)) this.#add([value]);
      else this.#add(Object.keys(value).flatMap((key) => (words.has(key) ? [tryGet(value, key)] : [])));
    }
  }
}
