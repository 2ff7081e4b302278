// Follows live functions to all that they use. The user's count by their syntax and their variables. A package's count
// by its files, and by the data that they were made with. Of Node's and Afterglow's, only that data counts.
import { join } from 'node:path';
import { types } from 'node:util';
import { findGlobal, loadedNodeModules } from '../../closures/built-ins.js';
import { tryGet } from '../../closures/importable.js';
import { type Internals, internalsOf, type Scope } from '../../closures/inspector.js';
import { partsOfMock } from '../../closures/shared/mock-parts.js';
import { withoutImportProxy } from '../../closures/shared/runners-imports.js';
import { sourceOf } from '../../closures/syntax.js';
import { type AnyFunction, isObjectOrFunction } from '../../codec/objects.js';
import { lazy, remember } from '../../support/remember.js';
import { isLogger } from './contents.js';
import { addedGlobals, builtInName, isBuiltInGlobal } from './environment.js';
import type { Findings } from './findings.js';
import {
  addedFields,
  isRequire,
  isTaskContext,
  isTopOfModule,
  isWithinItsInstance,
  membersOf,
  nameOf,
} from './function-parts.js';
import { type FunctionSyntax, functionSyntax } from './function-syntax.js';
import { LOADERS } from './loads.js';
import { type Author, isOwnPlace, originOf, packageNameOf, shownPath } from './origins.js';
import { type Reached, reach } from './reach.js';
import type { Schemas } from './schemas.js';
import { type Use, WHOLE } from './uses.js';
import { type Trail, ValueWalk } from './value-walk.js';

/** A function whose variables are being read. */
export interface Reader extends Trail {
  author: Author;
  file: string | undefined;
}

export interface WalkOptions {
  /** Gives what counts in place of an object that the caller knows better. */
  standIn(value: object): unknown[] | undefined;
  /** The files of which only the functions that are met count. */
  scripts: string[];
  /** The packages that the user gives settings to, by name. All their state counts, as that of the user's modules does. */
  configured: Set<string>;
  /** Whether functions run uncopied, and so may use a test runner's mocks and modules. */
  sharesClosures: boolean;
}

const POSITIONLESS_MEMBERS = ['signal', 'attempt', 'executorId'];

export class CodeWalk {
  /** If set, schemas count by their definitions. */
  schemas: Schemas | undefined;
  readonly #findings: Findings;
  readonly #options: WalkOptions;
  readonly #values: ValueWalk;
  /** The trails by which each function was met. */
  readonly #trails = new Map<AnyFunction, Trail[]>();
  readonly #arrowsWithThis: AnyFunction[] = [];
  readonly #nodeModules = lazy(() => new Map([...loadedNodeModules()].map(([name, exports]) => [exports, name])));

  constructor(findings: Findings, options: WalkOptions) {
    this.#options = options;
    this.#findings = findings;
    this.#values = new ValueWalk(findings, {
      standIn: (value, trail) =>
        this.#builtIn(value, trail) ?? options.standIn(value) ?? this.schemas?.contentsOf(value),
      meet: (fn, trail) => this.#meet(fn, trail),
      ofMock: options.sharesClosures ? partsOfMock : undefined,
    });
  }

  add(values: unknown[], trail: Trail): void {
    this.#values.add(values, trail);
  }

  /** Adds the parts of a variable's value that `reader` can reach by these uses. */
  use(variable: string, value: unknown, uses: Use[], reader: Reader, counts = (_: unknown): boolean => true): void {
    const isKnown = (part: unknown): boolean =>
      part === globalThis ||
      part === process ||
      part === process.env ||
      isRequire(part) ||
      isLogger(part) ||
      this.schemas?.has(part) ||
      this.#nodeModules().has(part);
    const reached = uses.flatMap((use) => reach(value, use, isKnown) ?? []);
    const values = reached.filter((each) => !this.#useSpecial(each, reader)).map((each) => each.value);
    if (reached.length < uses.length && reader.part === 'values') this.#findings.written.add(variable);
    // A compiler makes up the name of an imported module.
    const member = /^(__vite_ssr_import_|import_)/.test(variable) && uses[0]?.path[0];
    const shown = member && member !== 'default' ? member : variable.replace(/^import_/, '');
    const name = reader.author === 'user' ? `the variable ${shown}${placeOf(reader.file)}` : reader.name;
    this.add(values.filter(counts), { ...reader, name });
  }

  /** For a variable that is in none of the reader's scopes. */
  useGlobal(name: string, uses: Use[], reader: Reader): void {
    if (name === 'process') this.use(name, process, uses, reader);
    else if (reader.author !== 'user') return;
    else if (name === 'eval') this.#findings.doubts.add(`${reader.name} uses eval()`);
    else if (name === 'globalThis' || name === 'global') this.use(name, globalThis, uses, reader);
    else if (!isBuiltInGlobal(name)) {
      const { value, get } = Object.getOwnPropertyDescriptor(globalThis, name) ?? {};
      this.use(name, get ?? value, get ? WHOLE : uses, { ...reader, file: undefined, part: 'imports' });
    }
  }

  /** Notes what a function of the user's says, apart from its variables. */
  noteSource(source: string, { loads }: FunctionSyntax, { name, file = join(process.cwd(), '[eval]') }: Reader): void {
    this.#findings.sources.push(source);
    for (const specifier of loads) this.#findings.loadLazily(specifier, file, name);
    if (loads.length > 0 && source.includes('taskContext')) this.#findings.positional = true;
  }

  finish(): void {
    this.#values.run();
    for (const arrow of this.#arrowsWithThis) {
      const trails = this.#trails.get(arrow) ?? [];
      if (!trails.some((trail) => isWithinItsInstance(arrow, trail)))
        this.#findings.doubts.add(`${trails[0].name} holds an arrow function whose "this" cannot be seen`);
    }
  }

  /** Returns whether the value was one that counts by what is done with it. */
  #useSpecial({ value, use }: Reached, reader: Reader): boolean {
    const findings = this.#findings;
    const isUsers = reader.author === 'user';
    if (value === process || value === process.env) {
      const path = value === process ? use.path : ['env', ...use.path];
      if (isUsers || (reader.author === 'package' && path[0] === 'env' && path.length > 1))
        findings.useProcess([{ path }], reader.name);
    } else if (value === globalThis) {
      const [name, ...path] = use.path;
      if (name !== undefined) this.useGlobal(name, [{ ...use, path }], reader);
      else if (isUsers) this.add([globalThis], reader);
    } else if (isRequire(value)) {
      if (isUsers && use.path.length === 0)
        findings.loadLazily(resolved(value, use.call?.text), reader.file ?? process.cwd(), reader.name);
    } else if (isTaskContext(value)) {
      findings.positional ||= !use.call?.members.every((member) => POSITIONLESS_MEMBERS.includes(member ?? ''));
    } else return false;
    return true;
  }

  #builtIn(value: object, { name }: Trail): unknown[] | undefined {
    if (value === process || value === process.env) this.#findings.useProcess(WHOLE, name);
    if (value === globalThis) return addedGlobals();
    const builtIn = this.#nodeModules().get(value) ?? builtInName(value);
    return builtIn ? [builtIn] : undefined;
  }

  #meet(fn: AnyFunction, trail: Trail): void {
    if (remember(this.#trails, fn, (): Trail[] => []).push(trail) > 1) return;
    try {
      const internals = internalsOf(fn);
      const parts = this.#partsWithoutSource(fn, internals, trail);
      if (parts) this.add(parts, trail);
      else this.#readFunction(fn, internals, trail);
    } catch {
      this.#findings.doubts.add(`${trail.name} holds a function that cannot be read`);
    }
  }

  /** What counts of a function that has no source to read. */
  #partsWithoutSource(fn: AnyFunction, internals: Internals, { name }: Trail): unknown[] | undefined {
    const { author, isNative } = originOf(fn, internals);
    if (author === 'node' && findGlobal(fn)) return [nameOf(fn)];
    if (internals.bound) return [internals.bound.target, internals.bound.values, ...addedFields(fn, '')];
    if (isRequire(fn)) this.#findings.loadLazily(undefined, '', name);
    if (!isNative) return isRequire(fn) ? [] : undefined;
    // Those of `util.types` have no name in Node 24.
    const known = nameOf(fn) || (Object.entries(types).find(([, each]) => each === fn)?.[0] ?? '');
    // Any other with no name is made for a purpose, such as to settle a promise. That of WebAssembly has a number.
    if (/^\d*$/.test(known)) this.#findings.doubts.add(`${name} holds a native function with hidden state`);
    return [known];
  }

  #readFunction(fn: AnyFunction, { scopes }: Internals, trail: Trail): void {
    const { author, file } = originOf(fn);
    const source = sourceOf(fn);
    const syntax = functionSyntax(source);
    const reader: Reader = {
      author,
      file,
      name: author === 'user' && nameOf(fn) ? `the function ${nameOf(fn)}${placeOf(file)}` : trail.name,
      part: trail.part,
      within: /^class\b/.test(source) ? { instance: fn, outer: trail.within } : trail.within,
    };
    const codeCounts = author === 'user' || author === 'package';
    this.add([nameOf(fn), codeCounts && syntax.digest], {
      ...reader,
      part: reader.part === 'values' ? 'code' : reader.part,
    });
    this.#findings.positional ||= isTaskContext(fn);
    if (codeCounts) {
      if (file && !this.#options.scripts.includes(file)) this.#findings.loadedFiles.add(file);
      if (file && author === 'package') this.#findings.packageFilesMet.add(file);
      if (syntax.usesOuterThis) this.#arrowsWithThis.push(fn);
      this.add(membersOf(fn, source), reader);
    }
    if (author === 'user') this.noteSource(source, syntax, reader);
    const inner = scopes.filter(({ description }) => description !== 'Global');
    for (const [variable, uses] of syntax.variables) this.#readVariable(variable, uses, inner, reader);
  }

  #readVariable(variable: string, uses: Use[], scopes: Scope[], reader: Reader): void {
    // `noteSource` has seen the calls of a loader.
    if (isOwnPlace(variable) || (LOADERS.includes(variable) && uses.every(({ call }) => call))) return;
    const scope = scopes.find(({ object }) => Object.hasOwn(object, variable));
    const held = scope && tryGet(scope.object, variable);
    const members = uses.flatMap(({ path }) => path[0] ?? []);
    const readsOnlyMembers = this.#options.sharesClosures && members.length === uses.length;
    const value = readsOnlyMembers ? withoutImportProxy(variable, held, members) : held;
    if (!scope) this.useGlobal(variable, uses, reader);
    else if (this.#options.scripts.includes(reader.file ?? '') || !isTopOfModule(scope, scopes, reader.author))
      this.use(variable, value, uses, reader);
    else if (reader.author === 'user' || reader.author === 'package') {
      // A package's tables and caches are judged by its files. Its plain settings count, and what it keeps for an instance.
      const countsWhole = reader.author === 'user' || this.#options.configured.has(packageNameOf(reader.file ?? ''));
      const counts = (part: unknown): boolean => countsWhole || !isObjectOrFunction(part) || types.isWeakMap(part);
      this.use(variable, value, uses, { ...reader, part: 'imports' }, counts);
    }
  }
}

function placeOf(file: string | undefined): string {
  return file ? ` in ${shownPath(file)}` : '';
}

/** The file, or else the specifier as it is, for the message that it cannot be found. */
function resolved(require: NodeJS.Require, specifier: string | undefined): string | undefined {
  try {
    return specifier && require.resolve(specifier);
  } catch {
    return specifier;
  }
}
