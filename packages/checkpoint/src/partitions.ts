import { crc32 } from 'node:zlib';
import type { PartitionSlot, Receipt } from '@afterglow/core';
import { checkSlot, isReceipt, refuse } from './checks.js';
import { damaged, getDocumentIfReadable, hasCode, putDocument, putText } from './document.js';
import { newPartitionKey, receiptKey, reuseMarkKey } from './layout.js';
import { locationOf, type OpenStore } from './locations.js';

export async function writePartition(
  { store }: OpenStore,
  slot: PartitionSlot,
  chunks: AsyncIterable<Uint8Array>,
  signal?: AbortSignal,
): Promise<Receipt> {
  checkSlot(slot);
  const { name, partition, fingerprint } = slot;
  const receiptAt = fingerprint === undefined ? undefined : receiptKey(name, fingerprint);
  const receipt = { key: newPartitionKey(name, partition), size: 0, checksum: 0 };
  await store.put(receipt.key, measure(chunks, receipt), { signal });
  if (receiptAt) await putDocument(store, receiptAt, 'receipt', { fingerprint, receipt });
  return receipt;
}

export async function* readPartition(
  opened: OpenStore,
  receipt: Receipt,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  if (!isReceipt(receipt))
    throw refuse('To read a partition, pass the receipt that write(), find() or load() returned for it.');
  const fail = (why: string, cause?: unknown) => damaged('partition', locationOf(opened, receipt.key), why, cause);
  const seen = { size: 0, checksum: 0 };
  try {
    const chunks = await opened.store.get(receipt.key, { signal });
    if (!chunks) throw fail('it is missing');
    for await (const chunk of measure(chunks, seen)) {
      if (seen.size > receipt.size) throw fail(`it is longer than the ${receipt.size} bytes that were written`);
      // Checked ahead of the last chunk, for a reader that stops as soon as it has every byte.
      if (seen.size === receipt.size && seen.checksum !== receipt.checksum) throw fail('its checksum does not match');
      yield chunk;
    }
  } catch (error) {
    throw hasCode(error, 'BLOCK_DAMAGED') ? fail('the store cannot read all of it', error) : error;
  }
  if (seen.size < receipt.size) throw fail(`it has ${seen.size} of its ${receipt.size} bytes`);
}

/**
 * Writes a reuse mark before it returns a partition, so that `prune` sees it as recently used, and then reads the
 * receipt again. `prune` removes receipts before it looks for marks. So if both run at once, either `prune` sees the
 * mark and keeps the partition, or this sees that the receipt is gone.
 */
export async function findPartition(
  opened: OpenStore,
  name: string,
  fingerprint: string,
): Promise<Receipt | undefined> {
  let receipt = await readReceipt(opened, name, fingerprint);
  for (let marked: string | undefined; receipt && receipt.key !== marked; ) {
    marked = receipt.key;
    // A store that is full or read-only can still give what it holds.
    await putText(opened.store, reuseMarkKey(marked), '').catch(() => {});
    receipt = await readReceipt(opened, name, fingerprint);
  }
  return receipt;
}

export async function readReceipt(opened: OpenStore, name: string, fingerprint: string): Promise<Receipt | undefined> {
  const document = await getDocumentIfReadable(opened.store, receiptKey(name, fingerprint), 'receipt');
  const body = document as Record<string, unknown> | undefined;
  return body?.fingerprint === fingerprint && isReceipt(body.receipt, name) ? body.receipt : undefined;
}

export async function fileReceipt(
  { store }: OpenStore,
  name: string,
  fingerprint: string,
  receipt: Receipt,
): Promise<void> {
  if (!isReceipt(receipt, name))
    throw refuse(
      `The receipt is not for a partition of the checkpoint "${name}". Pass one that write() returned under that name.`,
    );
  await putDocument(store, receiptKey(name, fingerprint), 'receipt', { fingerprint, receipt });
}

async function* measure(chunks: AsyncIterable<Uint8Array>, total: { size: number; checksum: number }) {
  for await (const chunk of chunks) {
    // zlib starts its sum afresh when it is given no buffer, which an empty chunk may amount to.
    if (chunk.length === 0) continue;
    total.size += chunk.length;
    total.checksum = crc32(chunk, total.checksum);
    yield chunk;
  }
}
