// The files behind a function. Its values show most of what they do, but not what they change elsewhere as they load.
import { readFileSync, statSync } from 'node:fs';
import { remember } from '../../support/remember.js';
import { hasChangedSinceStart, preloadedFiles } from './environment.js';
import type { Findings } from './findings.js';
import { locate } from './locate.js';
import { authorOf, packageNameOf, programFiles, shownPath } from './origins.js';
import type { Packages } from './packages.js';
import { type ProjectFile, readProjectFile } from './project-file.js';

interface Module extends ProjectFile {
  name: string;
  text: string;
  /** The files that it loads at once. */
  imports: string[];
  /** Whether it may differ from what the executors have loaded. */
  isNewer: boolean;
}

export class Modules {
  readonly #packages: Packages;
  readonly #loadedSince: number;
  readonly #isInline: boolean;
  readonly #read = new Map<string, Module | null>();

  /** No executor has loaded a module before the time `loadedSince`. */
  constructor(packages: Packages, loadedSince: number, isInline: boolean) {
    this.#isInline = isInline;
    this.#packages = packages;
    this.#loadedSince = loadedSince;
  }

  /** Adds the files that have been found, and all that they import. */
  addTo(findings: Findings): void {
    const { lazyFiles, loadedFiles, codeOnlyFiles } = findings;
    // No value of a lazy file can be seen, so all that it could read or load counts.
    for (const [file, module] of this.#modulesAmong(lazyFiles)) {
      findings.useProcess(module.processUses, module.name);
      findings.sources.push(module.text);
      findings.positional ||= module.text.includes('taskContext');
      for (const { specifier } of module.loads) findings.loadLazily(specifier, file, module.name);
    }
    for (const [, { imports, readAtLoad }] of this.#modulesAmong(loadedFiles)) {
      // An executor loads the file later than the driver did, so it may find a variable that the program has set since.
      for (const name of readAtLoad.filter(hasChangedSinceStart)) findings.environment.add(name);
      for (const file of imports) loadedFiles.add(file);
    }
    const files = new Set([...loadedFiles, ...lazyFiles, ...codeOnlyFiles]);
    for (const [file, { name, digest, imports, isNewer }] of this.#modulesAmong(files)) {
      findings.add('imports', name, digest);
      if (isNewer) findings.doubts.add(`${shownPath(file)} was written while the program ran`);
      for (const next of imports) files.add(next);
    }
    this.#packages.addTo(
      findings,
      [...files].filter((file) => authorOf(file) === 'package'),
    );
  }

  /** Those among the packages that have been met that an executor finds configured by one of the user's files. */
  configuredAmong({ packageFilesMet, loadedFiles }: Findings): Set<string> {
    const files = new Set(
      packageFilesMet.size > 0 ? [...loadedFiles, ...preloadedFiles(), ...(this.#isInline ? programFiles() : [])] : [],
    );
    const names = new Set<string>();
    for (const [file, { imports, configures }] of this.#modulesAmong(files)) {
      for (const next of imports) files.add(next);
      for (const each of configures.flatMap((specifier) => locate(specifier, file))) names.add(packageNameOf(each));
    }
    return new Set([...packageFilesMet].map(packageNameOf).filter((name) => names.has(name)));
  }

  /** The user's own, also those that are added to `files` meanwhile. */
  *#modulesAmong(files: Set<string>): Generator<[string, Module]> {
    for (const file of files) {
      const module = authorOf(file) === 'user' && remember(this.#read, file, () => this.#readModule(file));
      if (module) yield [file, module];
    }
  }

  /** `null` for code that was evaluated under the name of a file that is not there. */
  #readModule(file: string): Module | null {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) return null;
    const content = readFileSync(file);
    const described = readProjectFile(file, content);
    return {
      ...described,
      name: `the file ${shownPath(file)}`,
      text: content.toString(),
      imports: described.loads.flatMap(({ specifier, isInFunction }) =>
        specifier && !isInFunction ? locate(specifier, file) : [],
      ),
      isNewer: stats.mtimeMs > this.#loadedSince + 1 && stats.mtimeMs <= Date.now(),
    };
  }
}
