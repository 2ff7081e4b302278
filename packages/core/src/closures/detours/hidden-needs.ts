// An SDK's client can often be copied but for its private state, and would then fail only in the task that calls it.
import { types } from 'node:util';
import { isObject } from '../../codec/objects.js';
import { BUILT_IN_TAGS } from '../../codec/value-format.js';
import { isUsersFunction, peekMember } from '../inspected-function.js';
import { privateStateOf } from '../private-state.js';
import { sourceOf } from '../syntax.js';
import type { UsedVariable } from './detour.js';
import { type Read, readsOf } from './read-paths.js';

/** Whether the function calls or passes on a package's object whose private state no copy has. */
export function needsPrivateState(used: UsedVariable): boolean {
  return isObject(used.value) && readsOf(used).some((read) => needsState(used.value, read));
}

function needsState(start: object, { path, isMethod }: Read): boolean {
  const holder = path.slice(0, isMethod ? -1 : undefined).reduce<unknown>(peekMember, start);
  if (!isInstance(holder)) return false;
  const needing = membersNeedingState(holder);
  if (needing) return !isMethod || reaches(holder, path[path.length - 1], needing, new Set());
  // A part such as `client.chat` calls on the client that it belongs to.
  return Object.keys(holder).some((key) => membersNeedingState(peekMember(holder, key)));
}

function membersNeedingState(value: unknown): PropertyKey[] | undefined {
  const state = isInstance(value) ? privateStateOf(value, Reflect.ownKeys(value)) : undefined;
  return state && !isUsersFunction(Object(value).constructor) ? state.neededBy : undefined;
}

function isInstance(value: unknown): value is object {
  return (
    isObject(value) &&
    !types.isProxy(value) &&
    !ArrayBuffer.isView(value) &&
    !BUILT_IN_TAGS.has(Object.getPrototypeOf(value))
  );
}

function reaches(instance: object, name: string, needing: PropertyKey[], seen: Set<string>): boolean {
  const method = !seen.has(name) && peekMember(instance, name);
  seen.add(name);
  const named = typeof method === 'function' ? (sourceOf(method).match(/(?<=\bthis\.)[\w$]+/g) ?? []) : [];
  return needing.includes(name) || named.some((each) => reaches(instance, each, needing, seen));
}
