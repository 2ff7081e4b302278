import { ByteWriter } from '../../codec/bytes.js';
import { copierOf } from '../../codec/clone.js';
import { Unencodable } from '../../codec/value-format.js';
import { ValueWriter } from '../../codec/value-writer.js';
import { AfterglowError } from '../../support/errors.js';
import { DRY_RUN_COPIER } from '../dry-run.js';
import { isHandle } from '../parcel.js';
import { checkStorableClass } from '../storable-class.js';

/** The zero of a fold, or the key of a look-up, as it is now. Throws if copies would share a part that tasks may change. */
export function copyOfData(value: unknown, role: string): unknown {
  const writer = new ValueWriter(new ByteWriter(), {
    link: (part) => (typeof part === 'function' || isHandle(part) ? '' : undefined),
    classKey(type) {
      checkStorableClass(type);
      return '';
    },
    copier: DRY_RUN_COPIER,
  });
  try {
    writer.write(value);
  } catch (error) {
    if (!(error instanceof Unencodable)) throw error;
    throw new AfterglowError(
      'NOT_TRANSFERABLE',
      `Cannot copy the value that goes with ${role}: it holds ${error.message}. Each partition needs its own copy, also with closures: 'shared', so use plain data.`,
    );
  }
  return copierOf(value).copy();
}
