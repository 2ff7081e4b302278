// An enumerable getter is copied as a snapshot of its value. This file decides when the getter itself must travel
// too, and when it must not be called on the driver at all.
import { isObjectOrFunction } from '../codec/objects.js';
import { remember } from '../support/remember.js';
import { analyseFunction } from './analyse-function.js';
import type { DryRuns } from './dry-run.js';
import { effectsOf } from './effects.js';
import { isUsersFunction } from './inspected-function.js';
import type { Matters } from './missing-parts.js';
import { isNativeSource, sourceOf } from './syntax.js';

export interface GetterCopy {
  /** Absent if no value can stand for the getter. */
  snapshot?: { value: unknown };
  /** When the getter itself has to travel, or `undefined` if its value is as good. */
  matters: Matters | undefined;
}

interface Traits {
  /** `unknown` for code that cannot travel, or a package's, which often changes things only to fill a cache. */
  result: 'stable' | 'varying' | 'unknown';
  /** Its only change is to initialise a field with a value that could differ in each task, such as a random id. */
  isLazy?: boolean;
  readsState: boolean;
  readsEnvironment: boolean;
}

export class Getters {
  readonly #dryRuns: DryRuns;
  /** By source, since each object that a factory makes has getters of its own. */
  readonly #traits = new Map<string, Traits>();
  readonly #sharedAccessors = new Map<string, unknown>();

  constructor(dryRuns: DryRuns) {
    this.#dryRuns = dryRuns;
  }

  /** Calls the lazy getters among `keys`, so that all copies have the driver's values. True if there were any. */
  callLazy(holder: object, keys: PropertyKey[]): boolean {
    let hasLazy = false;
    for (const key of keys) {
      const { get, enumerable } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
      if (!get || !enumerable || !remember(this.#traits, sourceOf(get), () => this.#traitsOf(get)).isLazy) continue;
      hasLazy = true;
      try {
        get.call(holder);
      } catch {
        // It throws again for the tasks that read it.
      }
    }
    return hasLazy;
  }

  /** `isInherited` means that the getter is on a class or a prototype, so that `this` may be another object. */
  copyOf(holder: object, get: () => unknown, isInherited: boolean): GetterCopy {
    const source = sourceOf(get);
    const usesThis = /\bthis\b/.test(source);
    if (usesThis && isInherited) return { matters: 'always' };
    const { result, readsState } = remember(this.#traits, source, () => this.#traitsOf(get));
    if (result === 'varying') return { matters: 'always' };
    try {
      const value = get.call(holder);
      const isObject = isObjectOrFunction(value);
      if (result === 'unknown' && !isObject && !Object.is(value, get.call(holder))) return { matters: 'always' };
      return { snapshot: { value }, matters: usesThis || readsState || isObject ? 'changes' : undefined };
    } catch {
      // It throws for the tasks that read it, and only for those.
      return { matters: 'always' };
    }
  }

  /** Whether a getter that `copyOf` has met uses an import or the process. */
  readsEnvironment(get: unknown): boolean {
    return this.#traits.get(sourceOf(get))?.readsEnvironment === true;
  }

  /** Accessors with the same source that capture nothing can share one function. `undefined` for any other. */
  deduplicate(accessor: unknown): unknown {
    const source = sourceOf(accessor);
    if (isNativeSource(source) || analyseFunction(source).variables.size > 0) return undefined;
    return remember(this.#sharedAccessors, source, () => accessor);
  }

  #traitsOf(get: () => unknown): Traits {
    const run = this.#dryRuns.copy(get);
    if (!run.ok) return { result: 'unknown', readsState: false, readsEnvironment: false };
    const { changes, isStateful, isNondeterministic, imports } = effectsOf(run.nodes);
    return {
      result: !isUsersFunction(get) ? 'unknown' : isStateful || isNondeterministic ? 'varying' : 'stable',
      isLazy: changes && !isStateful && isNondeterministic,
      readsState: run.hasState,
      readsEnvironment: imports || /\bprocess\b/.test(sourceOf(get)),
    };
  }
}
