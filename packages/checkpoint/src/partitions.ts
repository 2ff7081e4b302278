import { crc32 } from 'node:zlib';
import type { PartitionSlot, Receipt } from '@afterglow/core';
import { checkSlot, isReceipt, refuse } from './checks.js';
import { damaged, getDocument, hasCode, putDocument, putText } from './document.js';
import { newPartitionKey, receiptKey, reuseMarkKey } from './layout.js';
import { type Home, locationOf } from './locations.js';

export async function writePartition(
  { store }: Home,
  slot: PartitionSlot,
  chunks: AsyncIterable<Uint8Array>,
  signal?: AbortSignal,
): Promise<Receipt> {
  checkSlot(slot);
  const { name, partition, fingerprint } = slot;
  const findAt = fingerprint === undefined ? undefined : receiptKey(name, fingerprint);
  const receipt = { key: newPartitionKey(name, partition), size: 0, checksum: 0 };
  await store.put(receipt.key, measure(chunks, receipt), { signal });
  if (findAt) await putDocument(store, findAt, 'receipt', { fingerprint, receipt });
  return receipt;
}

export async function* readPartition(home: Home, receipt: Receipt, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  if (!isReceipt(receipt)) throw refuse('A partition is read with the receipt that write, find or load gave for it.');
  const fail = (why: string, cause?: unknown) => damaged('partition', locationOf(home, receipt.key), why, cause);
  const seen = { size: 0, checksum: 0 };
  try {
    const chunks = await home.store.get(receipt.key, { signal });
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
 * A partition that is handed out is marked first, so that `prune` sees it as young. The receipt is then read
 * again, while `prune` removes receipts before it looks for marks: one of the two always sees the other.
 */
export async function findPartition(home: Home, name: string, fingerprint: string): Promise<Receipt | undefined> {
  let receipt = await readReceipt(home, name, fingerprint);
  for (let marked: string | undefined; receipt && receipt.key !== marked; ) {
    marked = receipt.key;
    // A store that is full or read-only can still give what it holds.
    await putText(home.store, reuseMarkKey(marked), '').catch(() => {});
    receipt = await readReceipt(home, name, fingerprint);
  }
  return receipt;
}

export async function readReceipt(home: Home, name: string, fingerprint: string): Promise<Receipt | undefined> {
  const key = receiptKey(name, fingerprint);
  try {
    const body = (await getDocument(home.store, key, 'receipt', key)) as Record<string, unknown> | undefined;
    return body?.fingerprint === fingerprint && isReceipt(body.receipt, name) ? body.receipt : undefined;
  } catch (error) {
    if (hasCode(error, 'CHECKPOINT_DAMAGED', 'FORMAT_UNSUPPORTED')) return undefined;
    throw error;
  }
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
