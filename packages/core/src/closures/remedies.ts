// What to tell a user whose value cannot travel.
import { types } from 'node:util';
import { isObject, isObjectOrFunction } from '../codec/objects.js';
import { holdsConnection, isConnection } from './detours/connections.js';
import { peekMember } from './inspected-function.js';

/** How code in each place can make a value for itself. */
export const MAKE_IT = {
  inTask: 'Create it inside the function, or once in each executor with sc.perExecutor().',
  inBroadcast: 'Broadcast only plain data, and make the rest from that with sc.perExecutor().',
  /** For `setup`, the `types`, and what is given to `perExecutor` itself. */
  beforeTasks: 'Create it inside that function, or in a module that the function imports.',
  inBackend:
    'Create it where the store opens: s3Store, s3Files and redisStore take client: () => ({ …options }), ' +
    'and a backend of your own has open().',
};

/** A better remedy than `makeIt`, if there is one. `keys` lead from `value` to the part that cannot be copied. */
export function remedyFor(value: unknown, keys: string[], makeIt: string): string | undefined {
  const way = [value];
  for (const key of keys) way.push(peekMember(way.at(-1), key));
  const part = way.findLast(isObjectOrFunction);
  if (types.isPromise(part)) return 'Await it first, and use its result.';
  if (types.isWeakMap(part) || types.isWeakSet(part))
    return 'Use a Map or a Set whose keys are plain data, such as ids.';
  if (!part || makeIt !== MAKE_IT.inTask) return undefined;
  if (types.isGeneratorObject(part) || (typeof peekMember(part, 'next') === 'function' && Symbol.iterator in part))
    return 'Put its items in an array first, or make it inside the function.';
  if (isObject(value) && holdsConnection(value)) {
    const open = 'open it once in each executor with sc.perExecutor()';
    return isConnection(value)
      ? `Leave it on the driver, or ${open}.`
      : `Either copy the fields that the function needs into constants first, or ${open}.`;
  }
  return undefined;
}
