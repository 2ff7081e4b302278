import { isUsersFunction } from './inspected-function.js';
import { internalsOfProxy } from './inspector.js';

const UNUSED_NAME = 'afterglowUnusedName';

/** Whether it gives a value for names that it does not list, as one with defaults does. */
export function answersAnyKey(proxy: object): boolean {
  try {
    return Reflect.get(proxy, UNUSED_NAME) !== undefined;
  } catch {
    return false;
  }
}

/** A package's proxy that only guards or watches its target, as config libraries make, is copied as plain fields. */
export function needsItsHandler(proxy: object): boolean {
  const { handler } = internalsOfProxy(proxy);
  const traps = Object.getOwnPropertyNames(Reflect).flatMap((name) => Reflect.get(handler, name) ?? []);
  if (traps.length === 0) return false;
  return traps.some(isUsersFunction) || answersAnyKey(proxy);
}
