// Where the value of an expression may have come from. An expression of which nothing is known has no origins.

import { types } from 'node:util';
import type { AnyNode } from 'acorn';
import { isObjectOrFunction } from '../../codec/objects.js';
import { lazy, remember } from '../../support/remember.js';
import { tryGet } from '../importable.js';
import { peekMember } from '../inspected-function.js';
import { HANDLE, isHandle } from '../parcel.js';

export type Origin = RecordPart | Constant | Made | Callback;

/** A record, or some part of one. */
interface RecordPart {
  kind: 'record';
}

/** A value that a function captures or imports, with the path that leads to it. */
export interface Constant {
  kind: 'constant';
  value: object;
  path: string[];
  /** Whether it stands for any member of a table. */
  isSample?: boolean;
}

/** An object or array that the code makes. With no key, `member` gives any of its members. */
export interface Made {
  kind: 'made';
  member(key?: string): Origin[];
  type?: Constant;
  /** For an array or a collection: what a search of it compares with. */
  keys?(): Origin[];
}

/** A function that is written inside another. */
interface Callback {
  kind: 'callback';
  node: AnyNode;
  call(args: Origin[][]): Origin[];
}

export const RECORD: Origin = { kind: 'record' };

/** The members of a table are much alike, so a few stand for all. */
const SAMPLE = 16;
const MAX_ORIGINS = 64;

export function constantsOf(value: unknown, path: string[]): Constant[] {
  return isObjectOrFunction(value) && !types.isProxy(value) ? [{ kind: 'constant', value, path }] : [];
}

export function listOf(findItems: () => Origin[]): Made {
  const items = lazy(findItems);
  return { kind: 'made', member: (key) => (key === undefined || /^\d+$/.test(key) ? items() : []), keys: items };
}

/** An object may be made from itself, as in `sum = { ...sum }`, so each member is worked out once. */
export function objectOf(findMember: Made['member']): Made {
  const members = new Map<string | undefined, Origin[]>();
  const member = (key?: string): Origin[] =>
    remember(members, key, () => {
      members.set(key, []);
      return findMember(key);
    });
  return { kind: 'made', member };
}

export function union(origins: Origin[]): Origin[] {
  return origins.length < 2 ? origins : [...new Set(origins)].slice(0, MAX_ORIGINS);
}

/** With no key, any member or element. */
export function memberOf(origins: Origin[], key?: string): Origin[] {
  return union(
    origins.flatMap((origin): Origin[] => {
      if (origin.kind === 'record') return [RECORD];
      if (origin.kind === 'made') return origin.member(key);
      if (origin.kind === 'callback') return [];
      const { value, path } = origin;
      if (key === undefined) return samplesAsConstants(sampleOf(value), path);
      const isBroadcast = isHandle(value) && value[HANDLE].type === 'broadcast';
      return constantsOf(isBroadcast ? tryGet(value, key) : peekMember(value, key), [...path, key]);
    }),
  );
}

/** What a loop over one of these gives. */
export function elementsOf(origins: Origin[]): Origin[] {
  return origins.flatMap((origin) => {
    if (origin.kind !== 'constant' || !types.isMap(origin.value)) return memberOf([origin]);
    return [objectOf((index) => (index === '0' ? keysOf([origin]) : index === '1' ? memberOf([origin]) : []))];
  });
}

/** What `includes`, `has` or `get` on one of these compares its argument with. */
export function keysOf(origins: Origin[]): Origin[] {
  return origins.flatMap((origin): Origin[] => {
    if (origin.kind === 'record') return [RECORD];
    if (origin.kind === 'made') return origin.keys?.() ?? [];
    if (origin.kind === 'callback') return [];
    const { value, path } = origin;
    // A map from `collectAsMap` has a `get` of its own, which looks keys up by value.
    if (types.isMap(value))
      return Object.hasOwn(value, 'get') ? [] : samplesAsConstants(firstOf(Map.prototype.keys.call(value)), path);
    return Array.isArray(value) || types.isSet(value) ? memberOf([origin]) : [];
  });
}

/** Gives none if the items mix objects with primitives, since the code then most likely compares the primitives. */
function samplesAsConstants(items: unknown[], path: string[]): Constant[] {
  const isOfObjects = items.every((item) => item === null || item === undefined || isObjectOrFunction(item));
  return isOfObjects
    ? items.flatMap((item) => constantsOf(item, path)).map((each) => ({ ...each, isSample: true }))
    : [];
}

/** Listing the keys of a large dictionary is slow, and one is often used by many functions. */
const sampledKeys = new WeakMap<object, string[]>();

function sampleOf(value: object): unknown[] {
  if (Array.isArray(value)) return firstOf(Array.prototype.values.call(value));
  if (types.isMap(value)) return firstOf(Map.prototype.values.call(value));
  if (types.isSet(value)) return firstOf(Set.prototype.values.call(value));
  if (ArrayBuffer.isView(value)) return [];
  return remember(sampledKeys, value, () => Object.keys(value).slice(0, SAMPLE)).map((key) => peekMember(value, key));
}

function firstOf(items: Iterable<unknown>): unknown[] {
  const first: unknown[] = [];
  for (const item of items) if (first.push(item) === SAMPLE) break;
  return first;
}
