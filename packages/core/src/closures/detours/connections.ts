// What must not be made a second time: whatever leads out of the program, and whatever is under way.
import { inspect, types } from 'node:util';
import { isObject, isObjectOrFunction, ownValue } from '../../codec/objects.js';
import { isNativeHandle } from '../../codec/value-format.js';
import { isUsersFunction } from '../inspected-function.js';
import { DRIVER_ONLY } from '../parcel.js';
import { ancestryOf } from './ancestry.js';
import { Obstacle } from './detour.js';
import { fieldsOf, isEverywhere, variablesOf } from './parts.js';

/** By the name of one of Node's classes. */
const CONNECTIONS = new Map(
  Object.entries({
    'a file': 'ReadStream WriteStream FileHandle Dir FSWatcher Interface DatabaseSync StatementSync',
    'a socket': 'Socket Server WebSocket',
    'a process': 'ChildProcess',
    'a thread': 'Worker MessagePort BroadcastChannel',
  }).flatMap(([what, names]) => names.split(' ').map((name) => [name, what])),
);

/** A package may make these for its own use. The user makes one to hear from it, or to be heard through it. */
const CHANNELS = /^(?:EventEmitter|EventTarget|AbortController|Timeout|Immediate|WeakRef|SharedArrayBuffer)$/;

export function isConnection(value: object): boolean {
  return ancestryOf(value).builtIn.some((name) => CONNECTIONS.has(name) || name === 'AbortSignal');
}

/** Whether it is or holds a file, a socket or the like. */
export function holdsConnection(root: object): boolean {
  return findIn(root, false) !== undefined;
}

/** Throws an `Obstacle` if `root` is or holds a connection, or something that is under way. */
export function checkSafeToRemake(root: object): void {
  const found = findIn(root, true);
  if (found) throw new Obstacle(found);
}

/** Such as `it holds a file`. Standard output and error are in every executor, and do not count. */
function findIn(root: object, seeksUnderWay: boolean): string | undefined {
  /** With whether the way to each leads only through the user's own objects. */
  const parts = new Map([[root, true]]);
  for (const [part, isUsers] of parts) {
    if (types.isProxy(part) || isEverywhere(part)) continue;
    const what = connectionIn(part) ?? (isUsers && seeksUnderWay ? underWayIn(part) : undefined);
    if (what) return `it ${part === root ? 'is' : 'holds'} ${what}`;
    const { author } = ancestryOf(part);
    const variables = isUsers && typeof part === 'function' ? variablesOf(part, mayHaveBeenGiven) : [];
    const add = (inner: unknown, isOwn: boolean): unknown =>
      isObjectOrFunction(inner) && !parts.has(inner) && parts.set(inner, isOwn);
    for (const variable of variables) add(variable, true);
    for (const field of fieldsOf(part)) add(field, isUsers && author !== 'package' && typeof part !== 'function');
  }
  return undefined;
}

function connectionIn(value: object): string | undefined {
  if (DRIVER_ONLY in value) return 'a part of the driver';
  const { builtIn, author } = ancestryOf(value);
  const known = builtIn.map((name) => CONNECTIONS.get(name)).find(Boolean);
  if (known) return known;
  if (builtIn.some((name) => /^(?:Incoming|Outgoing)Message$/.test(name))) return 'a socket';
  if (author === 'package' && typeof ownValue(value, 'fd') === 'number') return 'a file';
  // The native classes of the language, such as those of `Intl`, all have a tag.
  return isNativeHandle(value) && !(Symbol.toStringTag in value) ? 'a native handle' : undefined;
}

function underWayIn(value: object): string | undefined {
  if (types.isPromise(value)) return 'a promise';
  if (types.isGeneratorObject(value) || /Iterator\b/.test(tagOf(value))) return 'an iterator';
  if (ArrayBuffer.isView(value) && types.isSharedArrayBuffer(value.buffer)) return 'shared memory';
  if ((types.isWeakMap(value) || types.isWeakSet(value)) && hasWeakEntries(value))
    return 'a weak collection with entries';
  const { builtIn, author } = ancestryOf(value);
  const isChannel = author === 'node' && builtIn[0] !== 'Agent' && builtIn.some((name) => CHANNELS.test(name));
  return isChannel ? `a live ${builtIn[0]}` : undefined;
}

function hasWeakEntries(collection: object): boolean {
  return !/\{\s*\}$/.test(inspect(collection, { showHidden: true, depth: 0, maxArrayLength: 1 }));
}

function tagOf(value: object): string {
  return Object.prototype.toString.call(value);
}

function mayHaveBeenGiven(value: unknown): boolean {
  return typeof value === 'function' ? isUsersFunction(value) : isObject(value) && isConnection(value);
}
