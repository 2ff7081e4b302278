// Adds to an error from copying a value the variable or package that it is about.
import { Unencodable } from '../codec/value-format.js';
import { hasCode, messageOf } from '../support/errors.js';
import { Mocked } from './mocks.js';
import { packageOf, type Script } from './scripts.js';

const errorsInUserCode = new WeakSet<Error>();

/** The user cannot fix a variable inside a package, so an error there is replaced by one that names the package. */
export function withPackageName<T>(script: Script, run: () => T): T {
  try {
    return run();
  } catch (error) {
    const name = packageOf(script);
    if (!(error instanceof Unencodable || hasCode(error, 'NOT_TRANSFERABLE'))) throw error;
    // A package may wrap one of the user's functions. An error in that function is passed on as it is.
    if (!name) errorsInUserCode.add(error);
    if (errorsInUserCode.has(error) || error instanceof Mocked) throw error;
    throw new Unencodable(`made by code in the package ${name} that cannot be copied`);
  }
}

/** Gives an error the name of the innermost variable that it concerns. */
export function withVariableName<T>(name: string, run: () => T): T {
  try {
    return run();
  } catch (error) {
    if (error instanceof Unencodable && /^([.[]|$)/.test(error.path)) error.path = name + error.path;
    throw error;
  }
}

/**
 * Describes an error in words that complete the sentence "It is …". Blocks store a record's class with the errors
 * for the parts that were left out, so rewording this, or a message that it quotes, can change a block's bytes.
 */
export function problemOf(error: unknown): string {
  if (!(error instanceof Unencodable)) return `not fit to travel (${messageOf(error)})`;
  return error.path ? `tied to "${error.path.replace(/^\./, '')}", which is ${error.message}` : error.message;
}
