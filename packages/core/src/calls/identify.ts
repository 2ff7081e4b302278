// Which function a memo's results belong to.
import { randomUUID } from 'node:crypto';
import type { FunctionDescription } from '../memo/functions.js';
import type { MemoSpec } from '../operators/calls.js';
import type { Fingerprinter } from '../reuse/fingerprinter.js';
import { digestOf } from '../support/digest.js';

export interface Identity {
  description: Omit<FunctionDescription, 'kept' | 'usedMs'>;
  /** The id that it would have if there were no doubt. */
  apparentId: string;
}

export class Identifier {
  readonly #fingerprinter: Pick<Fingerprinter, 'ofFunction'>;
  readonly #nonce = randomUUID();

  constructor(fingerprinter: Pick<Fingerprinter, 'ofFunction'>) {
    this.#fingerprinter = fingerprinter;
  }

  /**
   * `code` is the id of the function's parcel. The code of `key` counts even with a version, since another could give
   * the same keys to other records. In doubt, the id is this context's alone, so that no later run trusts it unasked.
   */
  identify(title: string, code: string, { name, version, key: keyCode }: MemoSpec): Identity {
    const { digest, doubt } = version === undefined ? this.#fingerprinter.ofFunction(code) : {};
    const key = keyCode && this.#fingerprinter.ofFunction(keyCode).digest.code;
    const parts = digest ? [digest.code, digest.values, digest.imports] : [String(version)];
    const apparentId = digestOf(name, ...parts, ...(key ? [key] : []));
    const id = doubt ? digestOf(apparentId, this.#nonce) : apparentId;
    return { description: { id, title, version, digest, key, doubt }, apparentId };
  }
}
