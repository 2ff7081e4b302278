// A memo knows a record by the digest of a text that spells out its value. Users have paid for what is stored under
// these digests, so the text for a value must never change.

import { hash } from 'node:crypto';
import { checkStorableClass } from '../closures/storable-class.js';
import type { ClassCatalog } from '../codec/block-codec.js';
import { asBuffer } from '../codec/bytes.js';
import { explain, inInstance, subclassError } from '../codec/missing-type.js';
import type { Fields } from '../codec/objects.js';
import { typesInUse } from '../codec/types-in-use.js';
import {
  BUILT_IN_TAGS,
  builtInBase,
  builtInTag,
  isUniqueSymbol,
  MAX_NESTING,
  Tag,
  Unencodable,
  uniqueSymbolError,
} from '../codec/value-format.js';
import { classOf, isEnumerable } from '../codec/value-writer.js';
import { AfterglowError } from '../support/errors.js';
import { isError, isMap, isObjectPrototype, isSet, nodeGlobals } from '../support/realm.js';

export const KEY_BYTES = 16;

/** The first 16 bytes of SHA-256, one to a character. `what` names the value in an error. */
export function digestKey(value: unknown, what: 'record' | 'key', classes: ClassCatalog): string {
  try {
    return hash('sha256', spell(value, 0), 'binary').slice(0, KEY_BYTES);
  } catch (error) {
    if (!(error instanceof Unencodable)) throw error;
    const remedy =
      'Give the memo a key function that returns plain data, as in memo: { name, key: (record) => record.text }.';
    const problem = explain(error, remedy, classes);
    throw new AfterglowError(
      'INVALID_KEY',
      `A memo cannot look up ${what}${problem}${error.remedy ? ` ${remedy}` : ''}`,
    );
  }
}

function spell(value: unknown, depth: number): string {
  switch (typeof value) {
    // JSON escapes lone surrogates, which UTF-8 would make all alike.
    case 'string':
      return JSON.stringify(value);
    case 'number':
      return Object.is(value, -0) ? '-0' : String(value);
    case 'bigint':
      return `${value}n`;
    case 'symbol':
      if (isUniqueSymbol(value as unknown)) throw uniqueSymbolError(value);
      return `Symbol(${JSON.stringify(value.description)})`;
    case 'function':
      throw new Unencodable('a function');
    case 'object':
      return value === null ? 'null' : spellObject(value, depth + 1);
    default:
      return String(value);
  }
}

function spellObject(value: object, depth: number): string {
  if (depth > MAX_NESTING) throw new Unencodable('circular, or nested too deeply');
  const prototype = Object.getPrototypeOf(value);
  if (isObjectPrototype(prototype) || prototype === null) return spellFields(value, Object.keys(value), depth);
  if ((prototype === Array.prototype || prototype === nodeGlobals.Array.prototype) && Array.isArray(value))
    return spellArray(value, depth);
  const types = typesInUse();
  const type = types.of(value);
  if (type) return `type ${JSON.stringify(type.name)}(${spell(types.encode(type, value), depth)})`;
  const inherited = types.nearest(prototype);
  if (inherited) throw subclassError(value, inherited);
  try {
    return spellInstance(value, prototype, depth);
  } catch (error) {
    throw BUILT_IN_TAGS.has(prototype) ? error : inInstance(prototype, error);
  }
}

function spellInstance(value: object, prototype: object, depth: number): string {
  const [type, base] = [classOf(prototype), builtInBase(prototype)];
  if (base !== prototype) checkStorableClass(type);
  // Listing a typed array's keys takes as long as it is.
  const fields = ArrayBuffer.isView(value) || Array.isArray(value) ? [] : Object.keys(value);
  const contents = spellContents(value, builtInTag(base), depth);
  return `new ${JSON.stringify(type.name)}(${contents})${spellFields(value, fields, depth)}`;
}

/** What a built-in class holds outside its fields. The order of a map or a set counts, since a function can tell. */
function spellContents(value: object, tag: number, depth: number): string {
  if (Array.isArray(value)) return spellArray(value, depth);
  if (ArrayBuffer.isView(value)) return asBuffer(value).toString('base64');
  if (value instanceof ArrayBuffer) return Buffer.from(value).toString('base64');
  if (isMap(value) || isSet(value)) return spellArray([...value], depth);
  if (isError(value)) return spellArray([value.name, value.message, value.cause], depth);
  if (tag === Tag.date || tag === Tag.boxed) return spell(value.valueOf(), depth);
  return tag === Tag.object || tag === Tag.bareObject ? '' : JSON.stringify(String(value));
}

function spellArray(array: unknown[], depth: number): string {
  let text = '[';
  for (let index = 0; index < array.length; index++) text += `${spellPart(index, array[index], depth)},`;
  // Indices are listed first. What follows are fields, such as the `groups` of a match.
  const fields = Object.keys(array).slice(array.length);
  return fields.length > 0 ? `${text}]${spellFields(array, fields, depth)}` : `${text}]`;
}

function spellFields(value: object, names: string[], depth: number): string {
  const symbols = Object.getOwnPropertySymbols(value).filter((symbol) => isEnumerable(value, symbol));
  const fields = [...names, ...symbols].map(
    (name) => `${spell(name, depth)}:${spellPart(name, (value as Fields)[name], depth)}`,
  );
  return `{${fields.sort().join()}}`;
}

function spellPart(step: PropertyKey, part: unknown, depth: number): string {
  try {
    return spell(part, depth);
  } catch (error) {
    throw Unencodable.at(step, error);
  }
}
