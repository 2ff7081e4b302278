import { AfterglowError } from '@afterglow/core/backend';
import { ModuleLoader, type Parcel, ParcelLoader } from '@afterglow/core/internal';

export function newLoader(): ParcelLoader {
  return new ParcelLoader({ modules: new ModuleLoader(), handles: refuseHandle, isDriver: false });
}

/** The value as an executor gets it. */
export async function copyFrom<T>(parcel: Parcel): Promise<T> {
  return (await newLoader().revive(parcel)).value as T;
}

async function refuseHandle(): Promise<never> {
  throw new AfterglowError(
    'NOT_TRANSFERABLE',
    'The test kit has no context, so it cannot send a broadcast, an accumulator or a perExecutor() value. Use plain data instead.',
  );
}
