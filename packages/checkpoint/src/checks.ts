import type { Manifest, PartitionSlot, Receipt, StoreBackend } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';
import { parseKey } from './layout.js';

export function refuse(message: string): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', message);
}

export function checkDurable(backend: StoreBackend): void {
  const remedy = "Use diskStore({ dir: '…', durable: true }), s3Store(…) or another durable store.";
  if (typeof backend?.open !== 'function') throw refuse(`Checkpoints need a store backend. ${remedy}`);
  if (backend.durable !== true) {
    throw refuse(`The store "${backend.name}" is not durable, so it could lose a checkpoint. ${remedy}`);
  }
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

export function checkSlot({ partition }: PartitionSlot): void {
  if (!isCount(partition)) throw refuse("A partition's number must be a whole number, 0 or more.");
}

/** True for a receipt that points at a partition, of the checkpoint `name` if that is given. */
export function isReceipt(value: unknown, name?: string): value is Receipt {
  const { key, size, checksum } = (value ?? {}) as Partial<Receipt>;
  const file = typeof key === 'string' ? parseKey(key) : undefined;
  if (file?.kind !== 'partitions' || (name !== undefined && file.name !== name)) return false;
  return isCount(size) && isCount(checksum) && checksum < 2 ** 32;
}

/** A manifest names only its own checkpoint's partitions, so each name's folder can be moved or pruned alone. */
export function isManifest(value: unknown, ofName: string): value is Manifest {
  const {
    name,
    description,
    partitions,
    partitioner,
    imports = [],
    mapOutputs = [],
  } = (value ?? {}) as Partial<Manifest>;
  return (
    name === ofName &&
    typeof description === 'string' &&
    (partitioner === undefined || typeof partitioner === 'string') &&
    Array.isArray(imports) &&
    imports.every((each) => typeof each?.specifier === 'string' && typeof each.from === 'string') &&
    [partitions, mapOutputs].every(
      (receipts) => Array.isArray(receipts) && Array.from(receipts).every((receipt) => isReceipt(receipt, name)),
    )
  );
}
