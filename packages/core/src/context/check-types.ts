import { capture } from '../closures/capture.js';
import { isNativeSource, sourceOf } from '../closures/syntax.js';
import type { AnyFunction } from '../codec/objects.js';
import { isObject } from '../codec/objects.js';
import type { CheckedType } from '../codec/record-types.js';
import { BUILT_IN_TAGS } from '../codec/value-format.js';
import type { RecordType } from '../contracts/record-type.js';
import { functionSyntax } from '../reuse/code/function-syntax.js';
import { checkFunction, checkOptions, checkText, invalid } from '../support/check.js';
import { digestOf } from '../support/digest.js';
import { AfterglowError } from '../support/errors.js';

const REMEDY =
  'Export your class from a module that starts no job, so that executors import it. For a package, give the class ' +
  'that the package exports, not a copy such as Decimal.clone() makes.';

export function checkTypes(types: readonly RecordType[]): CheckedType[] {
  if (!Array.isArray(types)) throw invalid('types', 'an array of { name, type, encode, decode }', types);
  const checked = Array.from(types, (type, index) => checkType(`types[${index}]`, type));
  for (const [index, entry] of checked.entries()) {
    for (const [part, noun] of [
      ['name', 'name'],
      ['type', 'class'],
    ] as const) {
      const first = checked.findIndex((other) => other[part] === entry[part]);
      if (first < index) throw refuse(`types[${index}] has the same ${noun} as types[${first}]. List each only once.`);
    }
    capture(entry, `the type "${entry.name}"`, { remedy: REMEDY, importsModules: true });
  }
  return checked;
}

function checkType(option: string, given: RecordType): CheckedType {
  const { name, encode, decode } = checkOptions(option, given, ['name', 'type', 'encode', 'decode']);
  const type: unknown = given.type;
  checkText(`${option}.name`, name);
  if (typeof type !== 'function' || !isObject(type.prototype)) throw invalid(`${option}.type`, 'a class', type);
  if (BUILT_IN_TAGS.has(type.prototype))
    throw refuse(`${option}.type is ${type.name}, which is always stored in Afterglow's own way. Leave it out.`);
  for (const [part, fn] of Object.entries({ encode, decode })) {
    if (Symbol.toStringTag in checkFunction(`${option}.${part}`, fn))
      throw refuse(`${option}.${part} must return its result at once. Make it a plain function, without async or *.`);
  }
  return { name, type, encode, decode, signature: digestOf(syntaxOf(encode), syntaxOf(decode)) };
}

/** A built-in or a bound function has no source to parse. */
function syntaxOf(fn: AnyFunction): string {
  const source = sourceOf(fn);
  return isNativeSource(source) ? fn.name : functionSyntax(source).digest;
}

function refuse(message: string): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', message);
}
