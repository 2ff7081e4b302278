// A package counts by the bytes of the files that it loads, and of those that they load in turn.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { specifiersIn } from '../../closures/imports-of.js';
import { digestOf } from '../../support/digest.js';
import { remember } from '../../support/remember.js';
import type { Findings } from './findings.js';
import { packageUsesTimeZone } from './local-time.js';
import { dependenciesOf, isAfterglow, locate, type Package, releaseOf } from './locate.js';

/** A computed import, or a path made from the file's own, could lead to any file of the package. */
const LOADS_ANYTHING =
  /\b(?:require|import)\s*\(\s*(?:[\w$]|`[^`]*\$\{|(['"])[^'"\n]*\1\s*\+)|\b__dirname\b|\bimport\.meta\.\w|\bcreateRequire\b/;
const NEVER_LOADED = /^\.|^node_modules$|^(licen[cs]e|readme|changelog)\b|\.(md|map|d\.[cm]?ts)$/i;

/** One file, or a whole folder. */
interface Piece {
  /** For people. */
  name: string;
  digest: string;
  /** The files and the folders of packages that it leads to. */
  next: string[];
  usesTimeZone?: boolean;
  /** The environment variables that it names. */
  variables?: string[];
}

/** Reads each file once, since executors load it once too. */
export class Packages {
  readonly #pieces = new Map<string, Piece | null>();
  readonly #byFolder = new Map<string, Package | null>();

  /** Adds each package that these files of packages lead to. */
  addTo(findings: Findings, files: Iterable<string>): void {
    const paths = new Set(files);
    const digests = new Map<string, Set<string>>();
    for (const path of paths) {
      const piece = remember(this.#pieces, path, () => this.#read(path));
      if (!piece) continue;
      remember(digests, piece.name, () => new Set<string>()).add(piece.digest);
      findings.usesPackage = true;
      findings.usesTimeZone ||= piece.usesTimeZone === true;
      // Another file's may be read only by a client that `perExecutor` makes.
      for (const variable of (findings.packageFilesMet.has(path) && piece.variables) || [])
        findings.environment.add(variable);
      for (const next of piece.next) paths.add(next);
    }
    for (const name of [...digests.keys()].sort())
      findings.add('imports', name, digestOf([...(digests.get(name) ?? [])].sort().join()));
  }

  /** A path that ends in a separator stands for all of the package in that folder. */
  #read(path: string): Piece | null {
    const isWhole = path.endsWith(sep);
    const folder = isWhole ? path.slice(0, -1) : dirname(path);
    const owner = remember(this.#byFolder, folder, () => releaseOf(join(folder, 'package.json')) ?? null);
    if (!owner || isAfterglow(owner.manifest)) return null;
    // Each kind of machine installs another of these, for the same release.
    if (owner.manifest.os && owner.manifest.cpu)
      return { name: 'a package of native code', digest: String(owner.manifest.version), next: [] };

    const name = `the package "${owner.manifest.name}"`;
    const digestFile = (file: string, content: Buffer = readFileSync(file)): string =>
      digestOf(relative(owner.folder, file).replaceAll(sep, '/'), content);
    if (isWhole) {
      const digest = digestOf(
        filesIn(folder)
          .map((file) => digestFile(file))
          .join(),
      );
      return { name, digest, next: dependenciesOf(owner).map((each) => each.folder + sep) };
    }
    const content = readFileSync(path);
    const text = /\.[cm]?[jt]s$/.test(path) ? content.toString('latin1') : '';
    const next = [...new Set(specifiersIn(text))].flatMap((specifier) => locateInPackage(specifier, path));
    return {
      name,
      digest: digestFile(path, content),
      variables: Array.from(text.matchAll(/\bprocess\.env(?:\??\.|\[['"])(\w+)/g), ([, variable]) => variable),
      usesTimeZone: packageUsesTimeZone(text),
      next: LOADS_ANYTHING.test(text) ? [...next, owner.folder + sep] : next,
    };
  }
}

/** Most imports in a package name their file outright, which saves trying all that they could mean. */
function locateInPackage(specifier: string, from: string): string[] {
  const named = /^\..*\.[cm]?js$/.test(specifier) && join(dirname(from), specifier);
  return named && statSync(named, { throwIfNoEntry: false })?.isFile() ? [named] : locate(specifier, from);
}

function filesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !NEVER_LOADED.test(name))
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .flatMap((entry) =>
      entry.isDirectory() ? filesIn(join(folder, entry.name)) : entry.isFile() ? join(folder, entry.name) : [],
    );
}
