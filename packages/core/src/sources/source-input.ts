import { isDate } from 'node:util/types';
import type { BlockCodec } from '../codec/block-codec.js';
import { isObject } from '../codec/objects.js';
import type { Source } from '../contracts/source.js';
import { checkFunction, checkText, invalid } from '../support/check.js';
import { digestOf } from '../support/digest.js';
import { AfterglowError, callUserCode } from '../support/errors.js';
import { MAX_PARTITIONS } from '../support/shares.js';
import { encodeListed, Input, type Listing } from './input.js';

export interface SourcePartition {
  /** A block that holds the value for `read`. */
  value: Uint8Array;
  /** A block that holds its version, if it has one. */
  version: Uint8Array | undefined;
}

/** A user's `Source`. */
export class SourceInput extends Input<SourcePartition> {
  readonly #source: Source;
  readonly #codec: BlockCodec;

  constructor(source: Source, codec: BlockCodec) {
    super(checkSource(source).name);
    this.#source = source;
    this.#codec = codec;
  }

  protected async list(): Promise<Listing<SourcePartition>> {
    const source = this.#source;
    const owner = `the source "${this.name}"`;
    const values = await callUserCode(`partitions() of ${owner}`, () => source.partitions());
    if (!Array.isArray(values)) throw invalid(`The result of partitions() of ${owner}`, 'an array', values);
    if (values.length > MAX_PARTITIONS) {
      const message = `There are ${values.length} partitions in ${owner}, and the limit is ${MAX_PARTITIONS}. Make each one larger.`;
      throw new AfterglowError('LIMIT_EXCEEDED', message);
    }
    const partitions: SourcePartition[] = [];
    for (const [index, value] of values.entries()) {
      const version = await callUserCode(`version() of ${owner}`, () => source.version?.(value));
      partitions.push({
        value: encodeListed(value, `Partition ${index} of ${owner}`, this.#codec),
        version: isNoVersion(version) ? undefined : encodeListed(version, `Version ${index} of ${owner}`, this.#codec),
      });
    }
    return {
      version: digestOf(partitions.map(({ value, version = '' }) => digestOf(value, version)).join()),
      isVersioned: partitions.every(({ version }) => version !== undefined),
      partitions: () => partitions,
    };
  }

  protected guessPartitions(): number {
    return Number.NaN;
  }
}

/** A mistyped field gives one of these for ever, which must not pass for "unchanged". */
function isNoVersion(version: unknown): boolean {
  const isMissing = (part: unknown): boolean =>
    part === undefined || Number.isNaN(isDate(part) ? part.getTime() : part);
  return version === null || isMissing(version) || (isObject(version) && Object.values(version).some(isMissing));
}

function checkSource(source: Source): Source {
  if (typeof source !== 'object' || source === null)
    throw invalid('The argument of source()', 'an object with a name, partitions() and read()', source);
  checkText("A source's name", source.name);
  checkFunction("A source's partitions", source.partitions);
  checkFunction("A source's read", source.read);
  if (source.version !== undefined) checkFunction("A source's version", source.version);
  return source;
}
