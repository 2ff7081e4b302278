import { types } from 'node:util';
import { analyseScript } from '../closures/analyse-script.js';
import { isModuleObject } from '../closures/imported-values.js';
import { inspectFunction, writtenPath } from '../closures/inspected-function.js';
import { ABSENT, partsOf } from '../closures/outline.js';
import type { Route, RouteStep } from '../closures/routes.js';
import { importBase } from '../closures/scripts.js';
import { isObject, isObjectOrFunction } from '../codec/objects.js';
import { locate } from '../reuse/code/locate.js';
import { shownPath } from '../reuse/code/origins.js';

const IDENTIFIER = /^#?[A-Za-z_$][\w$]{0,31}$/;

/** A variable or a field on the driver, with its value now and the way by which it was reached. */
export class Place {
  readonly value: unknown;
  readonly route: Route;
  readonly outer: Place | undefined;
  #parts: Map<string, Place> | undefined;

  constructor(value: unknown, route: Route, outer?: Place) {
    this.value = value;
    this.route = route;
    this.outer = outer;
  }

  /** The object that it is a field or an item of. `undefined` for a variable or an export. */
  get holder(): Place | undefined {
    const [kind] = this.route.steps.at(-1) ?? [];
    const held = this.outer?.value;
    const isExport = isObject(held) && !types.isProxy(held) && isModuleObject(held);
    return (kind === 'member' || kind === 'part') && !isExport ? this.outer : undefined;
  }

  /** Its name in its holder, or else as a variable. */
  get key(): string {
    const { root, steps } = this.route;
    return steps.at(-1)?.[1] ?? (typeof root === 'string' ? root : (root.path.at(-1) ?? ''));
  }

  /** Itself, its holder, and so on up to a variable. */
  get chain(): Place[] {
    return [this, ...(this.holder?.chain ?? [])];
  }

  /** By the keys of its outline. */
  get parts(): Map<string, Place> {
    const { value } = this;
    const kind = types.isMap(value) || types.isSet(value) ? 'part' : 'member';
    this.#parts ??= new Map(
      (isObjectOrFunction(value) ? partsOf(value).entries : []).map(([key, part]) => [
        key,
        this.inner([kind, key], part),
      ]),
    );
    return this.#parts;
  }

  inner(step: RouteStep, value: unknown): Place {
    return new Place(value, { root: this.route.root, steps: [...this.route.steps, step] }, this);
  }

  /** By keys of its outline. */
  at(path: string[]): Place {
    return path.reduce((place: Place, key) => place.parts.get(key) ?? place.inner(['member', key], ABSENT), this);
  }

  /** For people, such as `config.rate in config.js`. It stops before a key that could be data. */
  describe(): string {
    const [top, ...below] = this.chain.reverse();
    if (top.route.steps.at(-1)?.[0] === 'settings') return below[0]?.key ?? top.key;
    const end = below.findIndex(
      ({ key, holder }) => !IDENTIFIER.test(key) || types.isMap(holder?.value) || types.isSet(holder?.value),
    );
    const keys = below.slice(0, end < 0 ? undefined : end).map(({ key }) => key);
    if (top.value === globalThis) return [...(keys.length > 1 ? [] : ['globalThis']), ...keys].join('.');
    const file = top.#file();
    const name = writtenPath(/^(default|exports|)$/.test(top.key) ? keys : [top.key, ...keys]) || 'what is exported';
    return file ? `${name} in ${shownPath(file)}` : name;
  }

  /** The file that a variable or an export comes from. */
  #file(): string | undefined {
    const { outer, route } = this;
    if (!outer) return typeof route.root === 'string' ? undefined : locate(route.root.specifier, route.root.from)[0];
    const user = typeof outer.value === 'function' && inspectFunction(outer.value);
    if (!user) return outer.#file();
    const imported = analyseScript(user.script).declarationOf(this.key, user.position)?.imported;
    return (imported && locate(imported.specifier, importBase(user.script))[0]) ?? user.script.file;
  }
}
