// An enumerable getter is copied as its value. This decides when that is not enough, and when it must not be called.
import { isObjectOrFunction } from '../codec/objects.js';
import { remember } from '../support/memo.js';
import { analyseFunction } from './analyse-function.js';
import { effectsOf } from './effects.js';
import { isUsersFunction } from './inspected-function.js';
import type { Matters } from './missing-parts.js';
import { sourceOf } from './syntax.js';
import type { Trials } from './trial.js';

export interface GetterCopy {
  /** Absent if no value can stand for the getter. */
  snapshot?: { value: unknown };
  /** When the getter itself has to travel, or `undefined` if its value is as good. */
  matters: Matters | undefined;
}

interface Nature {
  /** `unknown` for code that cannot travel, or a package's, which often changes things only to fill a cache. */
  answers: 'alike' | 'differently' | 'unknown';
  /** It fills a field with what may differ in each task, such as an id, and changes nothing else. */
  fillsOnce?: boolean;
  readsState: boolean;
  readsSurroundings: boolean;
}

export class Getters {
  readonly #trials: Trials;
  /** By source, since each object that a factory makes has getters of its own. */
  readonly #natures = new Map<string, Nature>();
  readonly #twins = new Map<string, unknown>();

  constructor(trials: Trials) {
    this.#trials = trials;
  }

  /** Calls the lazy getters among `keys`, so that all copies have the driver's answers. True if there were any. */
  fill(holder: object, keys: PropertyKey[]): boolean {
    let hasFilled = false;
    for (const key of keys) {
      const { get, enumerable } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
      if (!get || !enumerable || !remember(this.#natures, sourceOf(get), () => this.#natureOf(get)).fillsOnce) continue;
      hasFilled = true;
      try {
        get.call(holder);
      } catch {
        // It throws again for the tasks that read it.
      }
    }
    return hasFilled;
  }

  /** `isInherited` if other objects will be its `this`. */
  copyOf(holder: object, get: () => unknown, isInherited: boolean): GetterCopy {
    const source = sourceOf(get);
    const usesThis = /\bthis\b/.test(source);
    if (usesThis && isInherited) return { matters: 'always' };
    const { answers, readsState } = remember(this.#natures, source, () => this.#natureOf(get));
    if (answers === 'differently') return { matters: 'always' };
    try {
      const value = get.call(holder);
      const isObject = isObjectOrFunction(value);
      if (answers === 'unknown' && !isObject && !Object.is(value, get.call(holder))) return { matters: 'always' };
      return { snapshot: { value }, matters: usesThis || readsState || isObject ? 'changes' : undefined };
    } catch {
      // It throws for the tasks that read it, and only for those.
      return { matters: 'always' };
    }
  }

  /** Whether a getter that `copyOf` has met uses an import or the process. */
  readsSurroundings(get: unknown): boolean {
    return this.#natures.get(sourceOf(get))?.readsSurroundings === true;
  }

  /** One function serves for all that have the same source and no variables. */
  twinOf(accessor: unknown): unknown {
    const source = sourceOf(accessor);
    if (source.endsWith('[native code] }') || analyseFunction(source).variables.size > 0) return undefined;
    return remember(this.#twins, source, () => accessor);
  }

  #natureOf(get: () => unknown): Nature {
    const trial = this.#trials.whole(get);
    if (trial.problem !== undefined) return { answers: 'unknown', readsState: false, readsSurroundings: false };
    const { changes, advances, varies, imports } = effectsOf(trial.nodes);
    return {
      answers: !isUsersFunction(get) ? 'unknown' : advances || varies ? 'differently' : 'alike',
      fillsOnce: changes && !advances && varies,
      readsState: trial.hasState,
      readsSurroundings: imports || /\bprocess\b/.test(sourceOf(get)),
    };
  }
}
