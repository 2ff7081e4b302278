import { isBuiltin } from 'node:module';
import type { Ingredient } from '../scheme.js';
import { locate } from './locate.js';
import type { Use } from './uses.js';

/** All that has been found behind one function so far. */
export class Findings {
  readonly ingredients: Ingredient[] = [];
  readonly doubts = new Set<string>();
  /** Files that the driver has loaded, so that their values can be seen. */
  readonly loadedFiles = new Set<string>();
  /** Files that are loaded only as the function runs. */
  readonly lazyFiles = new Set<string>();
  /** Files of which only the code counts. */
  readonly codeOnlyFiles = new Set<string>();
  /** The names of the environment variables that it reads. */
  readonly environment = new Set<string>();
  /** The captured variables that it writes to. */
  readonly written = new Set<string>();
  /** The files of packages whose functions have been met. */
  readonly packageFilesMet = new Set<string>();
  /** The source of each of the user's functions and lazy files. */
  readonly sources: string[] = [];
  /** What reads environment variables by no fixed name, if anything does. */
  readerOfWholeEnvironment: string | undefined;
  readsArguments = false;
  usesPackage = false;
  /** Through a package. */
  usesTimeZone = false;
  positional = false;

  copy(): Findings {
    const fields = Object.entries(this).map(([key, value]) => [
      key,
      value instanceof Set ? new Set(value) : Array.isArray(value) ? [...value] : value,
    ]);
    return Object.assign(new Findings(), Object.fromEntries(fields));
  }

  add(part: Ingredient['part'], name: string, digest: string): void {
    this.ingredients.push({ part, name, digest });
  }

  /** `user` names the code that does this with `process`. Its other members tell of the run, like the clock. */
  useProcess(uses: Use[], user: string): void {
    for (const { path } of uses) {
      const [member, variable] = path;
      if (member === undefined || member === 'argv') this.readsArguments = true;
      if (member !== undefined && member !== 'env') continue;
      if (variable === undefined || variable === 'hasOwnProperty') this.readerOfWholeEnvironment ??= user;
      else this.environment.add(variable);
    }
  }

  /** For a module that `user`, in the file `from`, loads as it runs. */
  loadLazily(specifier: string | undefined, from: string, user: string): void {
    if (specifier !== undefined && isBuiltin(specifier)) {
      if (/^(node:)?process$/.test(specifier)) this.useProcess([{ path: [] }], user);
      return;
    }
    const files = specifier === undefined ? [] : locate(specifier, from);
    for (const file of files) this.lazyFiles.add(file);
    if (specifier === undefined) this.doubts.add(`${user} loads a module by a computed name`);
    else if (files.length === 0) this.doubts.add(`the import "${specifier}" could not be traced to a file`);
  }
}
