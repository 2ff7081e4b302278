// Imported project files count by content, with all that they import in turn. Packages count by version, with all
// that they depend on.
import { randomUUID } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename, join } from 'node:path';
import { specifiersIn } from '../closures/imports-of.js';
import { digestOf } from '../support/digest.js';
import { remember } from '../support/remember.js';
import { installedPackage, locate, type Package, packagesAround } from './locate.js';

const OUR_NAMES = /^(@afterglow\/|afterglow-rdd$)/;

export interface ImportedCode {
  digest: string;
  /** The text of the project files among them. */
  texts: string[];
}

export class ImportDigests {
  readonly #startedAt: number;
  readonly #inDoubt: (why: string) => string;
  readonly #known = new Map<string, ImportedCode>();
  readonly #releases = new Map<string, string>();

  /**
   * A file changed after `startedAt` may differ from what the executors loaded, so nothing is reused for it.
   * `inDoubt` gives what counts in such a case.
   */
  constructor(startedAt: number, inDoubt: (why: string) => string = () => randomUUID()) {
    this.#startedAt = startedAt;
    this.#inDoubt = inDoubt;
  }

  of(specifier: string, from: string, isCertain: boolean): ImportedCode {
    return remember(this.#known, `${specifier}\0${from}\0${isCertain}`, () => {
      const parts: string[] = [];
      const texts: string[] = [];
      const files = new Set(locate(specifier, from));
      // What was asked for must count. The pattern also finds things that are no imports, in comments and strings.
      if (files.size === 0 && isCertain && !isBuiltin(specifier))
        parts.push(this.#inDoubt(`the import "${specifier}" could not be traced to a file`));
      for (const file of files) {
        const release = releaseOf(file);
        if (release) {
          parts.push(remember(this.#releases, release.folder, () => versionsBehind(release)));
          continue;
        }
        const content = readFileSync(file);
        const { mtimeMs } = statSync(file);
        const isNewer = mtimeMs > this.#startedAt + 1 && mtimeMs <= Date.now();
        parts.push(
          digestOf(content),
          isNewer ? this.#inDoubt(`${basename(file)} was written while the program ran`) : '',
        );
        if (!/\.[cm]?[jt]sx?$/.test(file)) continue;
        texts.push(content.toString());
        for (const next of specifiersIn(content.toString()).flatMap((each) => locate(each, file))) files.add(next);
      }
      return { digest: digestOf(...parts), texts };
    });
  }
}

/** The package that a file belongs to, if that is an installed one or Afterglow. */
export function releaseOf(file: string): Package | undefined {
  for (const each of packagesAround(file)) {
    const { name, version } = each.manifest;
    if (!name || !version) continue;
    const isOurs = OUR_NAMES.test(name) && file.startsWith(join(each.folder, 'dist'));
    return isOurs || /[\\/]node_modules[\\/]/.test(each.folder) ? each : undefined;
  }
  return undefined;
}

/** `name@version` of a package and of all that it depends on. What Afterglow depends on changes no record. */
function versionsBehind(root: Package): string {
  const packages = new Map([[root.folder, root.manifest]]);
  for (const [folder, { name = '', dependencies, optionalDependencies, peerDependencies }] of packages) {
    if (OUR_NAMES.test(name)) continue;
    for (const needed of Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies })) {
      const found = installedPackage(needed, join(folder, 'package.json'));
      if (found) packages.set(found.folder, found.manifest);
    }
  }
  return [...new Set([...packages.values()].map(({ name, version }) => `${name}@${version}`))].sort().join();
}
