import type { Class } from '../../codec/objects.js';
import { Unencodable } from '../../codec/value-format.js';
import { hasCode } from '../../support/errors.js';
import { remember } from '../../support/remember.js';
import type { Parcel } from '../parcel.js';
import { type HandleResolver, keyOf, type LoaderOptions, ParcelLoader, writeDefinition } from '../parcel-loader.js';
import { checkStorableClass } from '../storable-class.js';
import { referenceTo } from './class-reference.js';
import { originalOf } from './originals.js';

type Description = ReturnType<ParcelLoader['describe']>;

/** For `closures: 'shared'`. Records are decoded as instances of the program's own classes, which need not be able to travel. */
export class SharedLoader extends ParcelLoader {
  readonly #descriptions = new WeakMap<Class, Description>();

  constructor(options: Omit<LoaderOptions, 'isDriver'>) {
    super({ ...options, isDriver: true });
  }

  override async revive(parcel: Parcel, handles?: HandleResolver): Promise<{ value: unknown }> {
    return originalOf(parcel) ?? super.revive(parcel, handles);
  }

  /** A class that can be copied is, so that a later run can read a checkpoint without it. */
  override describe(type: Class): Description {
    return remember(this.#descriptions, type, () => {
      checkStorableClass(type);
      try {
        return super.describe(type);
      } catch (error) {
        if (!(error instanceof Unencodable || hasCode(error, 'NOT_TRANSFERABLE'))) throw error;
        const source = { parcel: referenceTo(type), node: 0 };
        return { key: keyOf(source), definition: writeDefinition(source) };
      }
    });
  }
}
