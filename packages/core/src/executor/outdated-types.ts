// Reading what an earlier run stored, whose types may have been added to or edited since.
import type { Rows } from '../columns/column-rows.js';
import type { Decoder } from '../columns/decoders.js';
import { partitionOf } from '../keys/hash.js';
import { AfterglowError } from '../support/errors.js';

/** What is stored is whole, but may mean something else now. */
export class TypeOutdated extends AfterglowError {}

/** For a block that can be computed again. Reading it throws `TypeOutdated` if one of its types has changed. */
export function unlessOutdated<T extends Rows>(decode: Decoder<T>): Decoder<T> {
  const refuse = (name: string): never => {
    throw new TypeOutdated('FORMAT_UNSUPPORTED', `The type "${name}" has been added or changed since it was stored.`);
  };
  return (codec, chunks, isHeld) => decode(codec.watchingTypes(refuse), chunks, isHeld);
}

/** For a block that cannot, and is partitioned by key. A join would miss a key whose hash has changed. */
export function unlessKeysMoved<T extends Rows>(decode: Decoder<T>, partition: number, partitions: number): Decoder<T> {
  const isHere = (pair: unknown): boolean => !Array.isArray(pair) || partitionOf(pair[0], partitions) === partition;
  const check = (name: string, records: () => unknown[]): void => {
    if (records().every(isHere)) return;
    throw new AfterglowError(
      'FORMAT_UNSUPPORTED',
      `The checkpoint was partitioned by its keys before the type "${name}" was added or changed. ` +
        'Run the job that wrote it again, or read it with the "types" option that it was written with.',
    );
  };
  return (codec, chunks, isHeld) => decode(codec.watchingTypes(check), chunks, isHeld);
}
