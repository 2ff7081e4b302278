// Words the error for a value that cannot travel: the cause, and then the remedy that fits it.
import { types } from 'node:util';
import { adviceOnTypes } from '../codec/missing-type.js';
import { isObject, isObjectOrFunction } from '../codec/objects.js';
import { typesInUse } from '../codec/types-in-use.js';
import { Unencodable } from '../codec/value-format.js';
import { ancestryOf } from './detours/ancestry.js';
import { holdsConnection, isConnection } from './detours/connections.js';
import type { Detours } from './detours/detours.js';
import { peekMember } from './inspected-function.js';
import { MAKE_IT } from './remedies.js';
import { packageOfClass } from './storable-class.js';

/** `root` is what was being sent, and `makeIt` is one of `MAKE_IT`. */
export function explainRefusal(error: Unencodable, root: unknown, detours: Detours, makeIt: string): string {
  const { obstacle } = detours;
  const remedy = obstacle?.remedy ?? error.remedy ?? remedyFor(error, root, detours, makeIt);
  const behind = detours.failureBehind(error);
  const isTelling = obstacle && (obstacle.remedy || !error.remedy);
  const [cause, since] =
    behind instanceof Unencodable && causeOf(behind) !== causeOf(error)
      ? [causeOf(behind), causeOf(error)]
      : [causeOf(error), isTelling && obstacle.message];
  return `${cause}.${since ? ` Nor can the executors create it for themselves, since ${since}.` : ''} ${remedy}`;
}

function causeOf({ path, message }: Unencodable): string {
  return path ? `it uses "${path.replace(/^\./, '')}", which is ${message}` : `it is ${message}`;
}

function remedyFor(error: Unencodable, root: unknown, detours: Detours, makeIt: string): string {
  const [culprit] = detours.culpritsOf(error);
  const value = culprit?.value ?? root;
  const keys = error.path.match(/[\w$]+/g) ?? [];
  const way: unknown[] = [value];
  for (const key of keys.slice(keys[0] === culprit?.name ? 1 : 0)) way.push(peekMember(way.at(-1), key));
  const part = way.findLast(isObjectOrFunction);

  if (types.isPromise(part)) return 'Await it first, and use its result.';
  if (types.isWeakMap(part) || types.isWeakSet(part))
    return 'Use a Map or a Set whose keys are plain data, such as ids.';
  if (part && Symbol.iterator in part && typeof peekMember(part, 'next') === 'function')
    return 'Put its items in an array first.';
  if (makeIt === MAKE_IT.inBackend) return makeIt;
  if (!culprit && typeof root === 'function')
    return 'Keep it in a constant, and pass an arrow function that calls it, as in (x) => f(x).';
  const mayBeData = way.some(
    (each) => isObject(each) && (peekMember(each, 'toJSON') || ancestryOf(each).author === 'user'),
  );
  if (!isObject(value) || !holdsConnection(value))
    return makeIt + (mayBeData ? adviceOnTypes(error, { types: typesInUse(), packageOfClass }) : '');
  if (makeIt !== MAKE_IT.inTask) return makeIt;
  const open = 'open it once in each executor with sc.perExecutor().';
  return isConnection(value)
    ? `Leave it on the driver, or ${open}`
    : `Either copy the fields that the function needs into constants first, or ${open}`;
}
