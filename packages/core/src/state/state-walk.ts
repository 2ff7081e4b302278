// Follows functions, through the helpers that they import, to the state that an executor has a version of its own of.
import { types } from 'node:util';
import { isStandardGlobal } from '../closures/built-ins.js';
import { isModuleObject } from '../closures/imported-values.js';
import { UNSEEN } from '../closures/outline.js';
import { packageWithSettingsIn } from '../closures/package-settings.js';
import { type FunctionNode, type ImportNode, onlyGivesSettings, type Parcel } from '../closures/parcel.js';
import { RouteReader, type RouteStep } from '../closures/routes.js';
import { sourceOf } from '../closures/syntax.js';
import { isObject, isObjectOrFunction } from '../codec/objects.js';
import { locate } from '../reuse/code/locate.js';
import { isOwnPlace, originOf } from '../reuse/code/origins.js';
import { remember } from '../support/remember.js';
import { type Access, accessesIn, CHANGING_METHOD, OWN_NAME, THIS } from './accesses.js';
import { isForeign, isUsersFunction } from './authors.js';
import type { Imports } from './imports.js';
import { isNative, patchedMethods } from './patches.js';
import { Place } from './place.js';

const MAX_FUNCTIONS = 200;
const MAX_PLACES = 5000;
/** A scope with more variables than this is the top of a package, and not one call of a function such as `memoize`. */
const MAX_VARIABLES_OF_A_WRAPPER = 8;
const CONFIGURING_METHOD = /^(set|config|extend|locale)$/;
const NOT_STATE = /^(undefined|console|process|require|module|arguments|\$mport|\$P|__vite_ssr_(?!import_\d)\w+)$/;

type Use = Pick<Access, 'path' | 'action'>;

const WHOLE: Use = { path: [], action: 'reads' };

export class StateWalk {
  /** What the functions read, by its route. */
  readonly read = new Map<string, Place>();
  /** What they assign to, and the objects that they change. */
  readonly replaced: Place[] = [];
  readonly altered: Place[] = [];
  /** The files of the packages with known settings that they use, and whether they set those themselves. */
  readonly packageFiles = new Map<string, boolean>();
  readonly #imports: Imports;
  readonly #reader = new RouteReader();
  readonly #global = new Place(globalThis, { root: 'global', steps: [] });
  readonly #members = new Set<string>();
  /** With each object that it was entered as a method of. */
  readonly #entered = new Map<unknown, Set<unknown>>();
  readonly #searched = new Set<unknown>();
  readonly #waiting: (() => void)[] = [];
  #places = 0;

  constructor(imports: Imports) {
    this.#imports = imports;
  }

  /** About how many microseconds it has taken, without asking the clock. */
  get cost(): number {
    return 200 + 5 * this.#places + 1000 * this.#reader.inspected;
  }

  /** What a parcel holds is copied, and so is the same everywhere. Only its imports and globals are followed. */
  addParcel({ nodes }: Parcel): void {
    const named = new Set<unknown>();
    for (const node of nodes.filter((each): each is FunctionNode => each.kind === 'function')) {
      const slots = new Map(node.variables);
      for (const access of this.#accessesIn(node.text)) {
        const slot = slots.get(access.base);
        const held = slot && 'node' in slot ? nodes[slot.node] : undefined;
        named.add(held);
        if (held?.kind === 'import') this.#useImport(held, access);
        else if (!slot) this.#useGlobal(access);
      }
    }
    for (const node of nodes) if (node.kind === 'import' && !named.has(node)) this.#useImport(node, WHOLE);
    for (const node of nodes) if (node.kind === 'remade' && onlyGivesSettings(node)) this.#noteSettings(node.parcel);
  }

  /** An executor runs the settings of a test runner's module only with its first task, so after it has been asked. */
  #noteSettings({ nodes }: Parcel): void {
    const files = nodes.flatMap((node) => (node.kind === 'import' ? locate(node.specifier, node.from) : []));
    for (const file of files.filter(packageWithSettingsIn)) this.packageFiles.set(file, true);
  }

  /** All that it uses is followed, copied or not. */
  addSetup(setup: unknown): void {
    this.#enter(new Place(setup, { root: 'setup', steps: [] }));
  }

  finish(): void {
    for (const next of this.#waiting) next();
    for (const [base, ...path] of patchedMethods(this.#members)) this.#useGlobal({ base, path, action: 'reads' });
  }

  #accessesIn(source: string): Access[] {
    try {
      const { accesses, members } = accessesIn(source);
      for (const member of members) this.#members.add(member);
      return accesses.filter(({ base }) => !NOT_STATE.test(base) && !isOwnPlace(base));
    } catch {
      return [];
    }
  }

  #useImport(node: ImportNode, use: Use): void {
    const imported = this.#imports.of(node);
    if (!imported) return;
    const place = new Place(imported.value, { root: node, steps: [] });
    if (imported.isUsers) this.#use(place, use);
    else this.#usePackage(place, use);
  }

  #useGlobal({ base, path, action }: Access): void {
    if (base === THIS || base === OWN_NAME) return;
    const whole = base === 'globalThis' || base === 'global' ? path : [base, ...path];
    if (whole.length === 0 || NOT_STATE.test(whole[0])) return;
    if (!isStandardGlobal(whole[0]) || action === 'replaces') {
      this.#use(this.#global, { path: whole, action });
      return;
    }
    let place = this.#global;
    for (const key of whole) {
      place = this.#step(place, ['member', key]);
      const { value, holder } = place;
      const isAccessor = value === UNSEEN && holder?.key === 'prototype';
      if (isAccessor || (typeof value === 'function' && !isNative(value))) this.#noteRead(place);
    }
  }

  #use(start: Place, { path, action }: Use): void {
    let place = start;
    for (const [depth, key] of path.entries()) {
      const { value } = place;
      if (!isObjectOrFunction(value)) break;
      const isOfPackage = typeof value === 'function' ? !isUsersFunction(value) : isForeign(value);
      if (isOfPackage) {
        this.#usePackage(place, { path: path.slice(depth), action });
        // Vitest wraps a package or one of Node's modules, and an executor has it bare.
        if (!place.key.startsWith('__vite_')) this.#noteRead(place);
        return;
      }
      const isCollection = Array.isArray(value) || types.isMap(value) || types.isSet(value);
      if (isCollection && /^(length|size)$/.test(key) && action === 'reads') break;
      const inner = this.#step(place, ['member', key]);
      if (inner.value === UNSEEN) {
        this.#enter(this.#step(place, ['getter', key]), place);
        return;
      }
      if (isNative(inner.value) && !Object.hasOwn(value, key)) {
        this.#use(place, { path: [], action: CHANGING_METHOD.test(key) ? 'alters' : 'reads' });
        return;
      }
      place = inner;
    }
    if (action === 'replaces') this.replaced.push(place);
    else if (action === 'alters') this.altered.push(place);
    else {
      this.#noteRead(place);
      this.#search(place);
    }
  }

  /** Code may do anything with a value that it uses whole, such as call the functions in it. */
  #search(place: Place): void {
    const { value } = place;
    if (typeof value === 'function') this.#enter(place, place.holder);
    else if (isObject(value) && !this.#searched.has(value) && this.#places < MAX_PLACES) {
      this.#searched.add(value);
      if (isForeign(value)) this.#usePackage(place, WHOLE);
      else this.#waiting.push(() => this.#searchIn(place, value));
    }
  }

  #searchIn(place: Place, value: object): void {
    if (this.#places >= MAX_PLACES || value === globalThis) return;
    this.#places += place.parts.size;
    for (const [key, part] of place.parts)
      if (isModuleObject(value)) this.#use(place, { path: [key], action: 'reads' });
      else this.#search(part);
    const prototype = Object.getPrototypeOf(value);
    if (!prototype || !Object.hasOwn(prototype, 'constructor') || isNative(prototype.constructor)) return;
    // Which of an instance's methods are called is unknown, but the code must name them.
    for (const key of Object.getOwnPropertyNames(prototype))
      if (this.#members.has(key)) this.#use(place, { path: [key], action: 'calls' });
  }

  /** `self` is what `this` is likely to be in it. */
  #enter(place: Place, self?: Place): void {
    const { value } = place;
    if (typeof value !== 'function' || types.isProxy(value) || isNative(value)) return;
    if (this.#entered.size >= MAX_FUNCTIONS) return;
    const selves = remember(this.#entered, value, () => new Set());
    if (selves.has(self?.value)) return;
    selves.add(self?.value);
    this.#waiting.push(() =>
      isUsersFunction(value) ? this.#readFunction(place, value, self) : this.#unwrap(place, value),
    );
  }

  #readFunction(place: Place, fn: object, self: Place | undefined): void {
    const source = sourceOf(fn);
    for (const access of this.#accessesIn(source)) {
      const { base } = access;
      if (base === OWN_NAME) this.#use(place, access);
      else if (base === THIS) {
        if (self && !/^class\b/.test(source)) this.#use(self, access);
      } else if (this.#reader.scopesOf(fn).some(({ object }) => Object.hasOwn(object, base)))
        this.#use(this.#step(place, ['variable', base]), access);
      else this.#useGlobal(access);
    }
    const parent = this.#step(place, ['member', '__proto__']);
    if (parent.value !== Function.prototype) this.#enter(parent);
  }

  /** A package's function may wrap one of the user's. */
  #unwrap(place: Place, fn: object): void {
    this.#usePackage(place, WHOLE);
    const [innermost, ...outer] = this.#reader.scopesOf(fn);
    const variables = outer.length > 0 ? Object.keys(innermost.object) : [];
    for (const variable of variables.length > MAX_VARIABLES_OF_A_WRAPPER ? [] : variables) {
      const inner = this.#step(place, ['variable', variable]);
      if (isUsersFunction(inner.value)) this.#enter(inner);
    }
  }

  #usePackage(start: Place, { path, action }: Use): void {
    const isSetting = action === 'replaces' || (action === 'calls' && CONFIGURING_METHOD.test(path.at(-1) ?? ''));
    let { value } = start;
    for (const key of [...path, 'constructor']) {
      if (typeof value === 'function') break;
      value = this.#reader.step(value, ['member', key]);
    }
    const { file } = typeof value === 'function' && !types.isProxy(value) ? originOf(value) : {};
    if (file && packageWithSettingsIn(file)) this.packageFiles.set(file, this.packageFiles.get(file) || isSetting);
  }

  #step(from: Place, step: RouteStep): Place {
    this.#places++;
    return from.inner(step, this.#reader.step(from.value, step));
  }

  #noteRead(place: Place): void {
    if (place.value !== globalThis && this.#places < 2 * MAX_PLACES) this.read.set(JSON.stringify(place.route), place);
  }
}
