import { inspect } from 'node:util';
import { AfterglowError } from './errors.js';

/** A short rendering of a value, for a message. */
export function show(value: unknown): string {
  return inspect(value, { depth: 1, maxArrayLength: 5, maxStringLength: 80, breakLength: Number.POSITIVE_INFINITY });
}

export function invalid(name: string, expected: string, got: unknown): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', `${name} must be ${expected}, but it is ${show(got)}.`);
}

export function checkInteger(name: string, value: unknown, least = 0, most = Number.MAX_SAFE_INTEGER): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most) return value;
  const range = most === Number.MAX_SAFE_INTEGER ? `, ${least} or more` : ` from ${least} to ${most}`;
  throw invalid(name, `a whole number${range}`, value);
}

export function checkFunction<F>(name: string, value: F): F {
  if (typeof value !== 'function') throw invalid(name, 'a function', value);
  return value;
}

export function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value !== 'boolean') throw invalid(name, 'true or false', value);
  return value;
}

export function checkText(name: string, value: unknown): string {
  if (typeof value !== 'string' || value === '') throw invalid(name, 'text that is not empty', value);
  return value;
}

export function checkChoice<C>(name: string, value: unknown, choices: readonly C[]): C {
  if (!choices.includes(value as C)) throw invalid(name, `one of ${choices.map(show).join(', ')}`, value);
  return value as C;
}

/**
 * Returns `options`, or throws `INVALID_ARGUMENT` if it is not an object or has a key that is not in `known`. That way
 * a typo is never ignored. The message names `owner`, the function that takes the options, and never shows their
 * values.
 */
export function checkOptions<O extends object>(owner: string, options: O, known: readonly (keyof O & string)[]): O {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new AfterglowError('INVALID_ARGUMENT', `${owner} takes an object of options: ${known.join(', ')}.`);
  }
  const unknown = Object.keys(options).find((key) => !(known as readonly string[]).includes(key));
  if (unknown !== undefined) {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `${owner} has no option "${unknown}". Use one of: ${known.join(', ')}.`,
    );
  }
  return options;
}
