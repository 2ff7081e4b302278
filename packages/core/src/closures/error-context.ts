// Says which variable an error in a copy is about.
import { Unencodable } from '../codec/value-format.js';
import { hasCode, messageOf } from '../support/errors.js';
import { packageOf, type Script } from './scripts.js';

const errorsInUserCode = new WeakSet<Error>();

/** What is wrong inside a package is nothing that its user can mend, so the error is about the value that led there. */
export function withPackageName<T>(script: Script, run: () => T): T {
  try {
    return run();
  } catch (error) {
    const name = packageOf(script);
    if (!(error instanceof Unencodable || hasCode(error, 'NOT_TRANSFERABLE'))) throw error;
    // A package may wrap a function of the user's, whose own fault is worth telling.
    if (!name) errorsInUserCode.add(error);
    if (errorsInUserCode.has(error)) throw error;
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

/** Words that follow "it is". */
export function problemOf(error: unknown): string {
  if (!(error instanceof Unencodable)) return `not fit to travel (${messageOf(error)})`;
  return error.path ? `tied to "${error.path.replace(/^\./, '')}", which is ${error.message}` : error.message;
}
