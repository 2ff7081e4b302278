// Imported project files count by content, with all that they import in turn. Packages count by version, with all
// that they depend on.
import { randomUUID } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { basename } from 'node:path';
import { specifiersIn } from '../../closures/imports-of.js';
import { digestOf } from '../../support/digest.js';
import { remember } from '../../support/remember.js';
import { dependenciesOf, isAfterglow, locate, type Package, releaseOf } from '../code/locate.js';

/** The only version of Afterglow that wrote such fingerprints. */
const OUR_VERSION = '0.1.0';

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

/** `name@version` of a package and of all that it depends on. What Afterglow depends on changes no record. */
function versionsBehind(root: Package): string {
  const packages = new Map([[root.folder, root]]);
  for (const each of packages.values())
    for (const found of isAfterglow(each.manifest) ? [] : dependenciesOf(each)) packages.set(found.folder, found);
  const releases = [...packages.values()].map(
    ({ manifest }) => `${manifest.name}@${isAfterglow(manifest) ? OUR_VERSION : manifest.version}`,
  );
  return [...new Set(releases)].sort().join();
}
