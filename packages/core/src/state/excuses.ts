// The differences between the driver and an executor that are no mistake of the script's.
import { differences, type Outline, outlineOf, partIn } from '../closures/outline.js';
import { isObjectOrFunction } from '../codec/objects.js';
import { remember } from '../support/remember.js';
import { isForeign } from './authors.js';
import type { Place } from './place.js';

/** Each function has its own view of a variable, and modules export them, so variables go by their names alone. */
const VARIABLES = {};

export class Excuses {
  /** What tasks change themselves: counters, caches, and clients that are made on first use. */
  readonly #replaced = new WeakMap<object, Set<string>>();
  readonly #altered = new WeakSet<object>();
  /** What executors have been seen to hold, by the driver's object, and for other values by their holder and key. */
  readonly #seenObjects = new WeakMap<object, Outline[]>();
  readonly #seenValues = new WeakMap<object, Map<string, Outline[]>>();

  tasksReplace(place: Place): void {
    remember(this.#replaced, holderOf(place), () => new Set()).add(place.key);
  }

  tasksAlter(place: Place): void {
    if (isObjectOrFunction(place.value)) this.#altered.add(place.value);
    else this.tasksReplace(place);
  }

  /** A driver that holds the same has been left untouched, whatever `setup` or a task does to the executor later. */
  seen(place: Place, outline: Outline): void {
    const { value, key } = place;
    const isByPlace = !isObjectOrFunction(value) || place.route.steps.at(-1)?.[0] === 'settings';
    const ofHolder = remember(this.#seenValues, holderOf(place), () => new Map<string, Outline[]>());
    (isByPlace ? remember(ofHolder, key, () => []) : remember(this.#seenObjects, value, () => [])).push(outline);
  }

  outlineOf({ value }: Place): Outline {
    return outlineOf(value, (part) => this.#altered.has(part) || isForeign(part));
  }

  isChangedByTasks(place: Place): boolean {
    return place.chain.some(
      (link) => this.#replaced.get(holderOf(link))?.has(link.key) || this.#altered.has(link.value as object),
    );
  }

  /** Whether an executor once held what the driver holds now. */
  isUntouched(place: Place): boolean {
    const now = this.outlineOf(place);
    const path: string[] = [];
    for (const link of place.chain) {
      const ofValue = this.#seenValues.get(holderOf(link))?.get(link.key) ?? [];
      for (const outline of [...ofValue, ...(this.#seenObjects.get(link.value as object) ?? [])]) {
        const then = path.reduce((part: Outline | undefined, key) => part && partIn(part, key), outline);
        if (then?.mark && differences(now, then).next().done) return true;
      }
      path.unshift(link.key);
    }
    return false;
  }
}

function holderOf({ holder }: Place): object {
  return isObjectOrFunction(holder?.value) ? holder.value : VARIABLES;
}
