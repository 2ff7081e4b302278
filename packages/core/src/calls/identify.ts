// Which function a memo's results belong to.
import { randomUUID } from 'node:crypto';
import type { FunctionDescription } from '../memo/functions.js';
import type { MemoSpec } from '../operators/calls.js';
import { markOf } from '../reuse/notes.js';
import type { Reuse } from '../reuse/reuse.js';
import type { CodeDigest, Ingredient } from '../reuse/scheme.js';
import { withSetup } from '../reuse/setup.js';
import { digestOf } from '../support/digest.js';
import { BoundedMap, lazy } from '../support/remember.js';

const SCHEME = 2;

type Digests = Pick<FunctionDescription, 'id' | 'digest' | 'key'>;

export interface Identity {
  description: Omit<FunctionDescription, 'kept' | 'usedMs'>;
  /** The id that it would have if there were no doubt. */
  apparentId: string;
  ingredients: Ingredient[];
  /** As version 1 of fingerprints knew it. */
  version1(): Digests;
}

export class Identifier {
  readonly #reuse: Reuse;
  readonly #nonce = randomUUID();
  /** By the id that each seems to have since its calls. */
  readonly #beforeCalls = new BoundedMap<string, Identity>(1000);

  constructor(reuse: Reuse) {
    this.#reuse = reuse;
  }

  /** `code` is the id of the function's parcel. In doubt, the id is this context's alone, so that no later run trusts it unasked. */
  identify(title: string, code: string, spec: MemoSpec): Identity {
    const now = this.#identifyNow(title, code, spec);
    return this.#beforeCalls.get(now.apparentId) ?? now;
  }

  /** Inline calls may fill the caches of the driver's own modules, which must not make it another function. */
  callsEnded(identity: Identity, code: string, spec: MemoSpec): void {
    if (this.#reuse.settings.isInline && spec.version === undefined)
      this.#beforeCalls.set(this.#identifyNow(identity.description.title, code, spec).apparentId, identity);
  }

  #identifyNow(title: string, code: string, spec: MemoSpec): Identity {
    const scheme = this.#reuse.newScheme();
    const { version } = spec;
    const setup = version === undefined ? this.#reuse.setupIn(scheme) : undefined;
    const { id: apparentId, digest, key } = digestsOf(code, spec, (id) => scheme.ofFunction(id, title), setup);
    const { ingredients = [], doubts: [doubt] = [] } =
      version === undefined ? withSetup(scheme.ofFunction(code, title), setup) : {};
    const id = doubt ? digestOf(apparentId, this.#nonce) : apparentId;
    const marks = [...new Set(ingredients.map(markOf))];
    return {
      description: { id, title, scheme: SCHEME, version, digest, ingredients: marks, key, doubt },
      apparentId,
      ingredients,
      version1: lazy(() => {
        const first = this.#reuse.newVersion1Scheme();
        return digestsOf(code, spec, (each) => first.ofMemoFunction(each), this.#reuse.setupIn(first));
      }),
    };
  }
}

/** The code of `key` counts even with a version, since another could give the same keys to other records. */
function digestsOf(
  code: string,
  { name, version, key: keyCode }: MemoSpec,
  ofFunction: (id: string) => CodeDigest,
  setup: CodeDigest | undefined,
): Digests {
  const all = version === undefined ? withSetup(ofFunction(code), setup) : undefined;
  const digest = all && {
    code: digestOf(...all.code),
    values: digestOf(...all.values),
    imports: digestOf(...all.imports),
  };
  const key = keyCode && digestOf(...ofFunction(keyCode).code);
  const parts = digest ? [digest.code, digest.values, digest.imports] : [String(version)];
  return { id: digestOf(name, ...parts, ...(key ? [key] : [])), digest, key };
}
