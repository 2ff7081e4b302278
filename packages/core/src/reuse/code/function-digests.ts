// Puts together all that counts for a function: its code, its values, its files and its environment.
import { HANDLE, isHandle, type Parcel } from '../../closures/parcel.js';
import { mocksOfBuiltIns } from '../../closures/shared/mock-parts.js';
import { originalOf } from '../../closures/shared/originals.js';
import type { AnyFunction } from '../../codec/objects.js';
import type { Import } from '../../contracts/checkpointer.js';
import type { Catalog } from '../../driver/catalog.js';
import { lazy, remember } from '../../support/remember.js';
import type { CodeDigest, Ingredient } from '../scheme.js';
import { CodeWalk, type WalkOptions } from './code-walk.js';
import { addEnvironment, patchesOfBuiltIns, preloadedFiles } from './environment.js';
import { Findings } from './findings.js';
import type { Modules } from './modules.js';
import { programFiles } from './origins.js';
import { ParcelDigests } from './parcels.js';

export interface FunctionDigest extends CodeDigest {
  values: string[];
  /** Whether the user's code in it has this word. */
  mentions(word: string): boolean;
  usesPackage: boolean;
  /** The captured variables that it writes to. */
  written: string[];
}

/** What a caller knows of functions that stay on the driver: an object's stand-in, and the file that passed them. */
type Hints = Partial<Pick<WalkOptions, 'standIn'>> & { script?: string };

interface Readers {
  findings: Findings;
  walk: CodeWalk;
  parcels: ParcelDigests;
}

export class FunctionDigests {
  readonly #catalog: Pick<Catalog, 'parcel'>;
  readonly #modules: Modules;
  readonly #walked: Map<string, Findings>;
  readonly #sharesClosures: boolean;
  /** What any function may depend on without naming it. */
  readonly #forAll = lazy(() =>
    this.#complete(
      this.#walk(({ findings, walk }) => {
        for (const file of preloadedFiles()) findings.loadedFiles.add(file);
        walk.add(patchesOfBuiltIns(), { name: 'a patch to a built-in class', part: 'imports' });
        if (this.#sharesClosures) walk.add(mocksOfBuiltIns(), { name: 'a mock of a built-in', part: 'values' });
      }),
    ),
  );

  /** `walked` has the values behind each parcel as they were first seen, by its digest. */
  constructor(
    catalog: Pick<Catalog, 'parcel'>,
    modules: Modules,
    walked: Map<string, Findings>,
    sharesClosures: boolean,
  ) {
    this.#sharesClosures = sharesClosures;
    this.#walked = walked;
    this.#catalog = catalog;
    this.#modules = modules;
  }

  /** `name` is for people. */
  ofParcel(parcel: Parcel, name: string): FunctionDigest {
    return this.#digest(this.walkParcel(parcel, name));
  }

  /** Without what any function may depend on, which counts with those that it runs before. */
  ofSetup(parcel: Parcel): FunctionDigest {
    return this.#digest(this.walkParcel(parcel, 'setup'), new Findings());
  }

  /** Reads the values behind a parcel now, for `ofParcel` to use later. */
  walkParcel(parcel: Parcel, name: string): Findings {
    const hints = { script: originalOf(parcel)?.script };
    return remember(this.#walked, parcel.digest, () =>
      this.#walk(({ parcels }) => parcels.add(parcel, name, true), hints),
    );
  }

  /** For functions that stay on the driver, by their names. They may hold what could not travel. */
  ofDriverFunctions(functions: Record<string, AnyFunction | undefined>, hints: Hints): FunctionDigest {
    const findings = this.#walk(({ walk }) => {
      for (const [name, fn] of Object.entries(functions)) walk.add([fn], { name, part: 'values' });
    }, hints);
    return this.#digest(findings);
  }

  /** For modules of which only the names are known. */
  ofImports(imports: Import[]): FunctionDigest {
    const findings = new Findings();
    for (const { specifier, from } of imports) findings.loadLazily(specifier, from, 'the class of a record');
    return this.#digest(findings);
  }

  #digest(walked: Findings, forAll = this.#forAll()): FunctionDigest {
    const own = this.#complete(walked);
    const ingredients = [...own.ingredients, ...forAll.ingredients];
    const words = lazy(() => new Set(own.sources.join(' ').split(/\W+/)));
    const digestsOf = (part: Ingredient['part']): string[] =>
      ingredients.flatMap((each) => (each.part === part ? each.digest : []));
    return {
      code: digestsOf('code'),
      values: digestsOf('values'),
      imports: digestsOf('imports'),
      positional: own.positional || forAll.positional,
      ingredients,
      doubts: [...own.doubts, ...forAll.doubts],
      mentions: (word) => words().has(word),
      usesPackage: own.usesPackage,
      written: [...own.written],
    };
  }

  /** Which packages are configured shows only once their functions have been met. */
  #walk(add: (readers: Readers) => void, hints: Hints = {}): Findings {
    const findings = this.#walkOnce(add, hints, new Set());
    const configured = this.#modules.configuredAmong(findings);
    return configured.size > 0 ? this.#walkOnce(add, hints, configured) : findings;
  }

  #walkOnce(add: (readers: Readers) => void, hints: Hints, configured: Set<string>): Findings {
    const findings = new Findings();
    const standIn = (value: object): unknown[] | undefined => {
      if (!isHandle(value)) return hints.standIn?.(value);
      parcels.addHandle(value[HANDLE]);
      return [value[HANDLE].type];
    };
    const scripts = programFiles().concat(hints.script ?? []);
    const walk = new CodeWalk(findings, { standIn, scripts, configured, sharesClosures: this.#sharesClosures });
    const parcels: ParcelDigests = new ParcelDigests(this.#catalog, findings, walk);
    add({ findings, walk, parcels });
    walk.finish();
    return findings;
  }

  /** Files and the environment count as they are now. */
  #complete(walked: Findings): Findings {
    const findings = walked.copy();
    this.#modules.addTo(findings);
    addEnvironment(findings);
    return findings;
  }
}
