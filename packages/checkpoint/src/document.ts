// Manifests, receipts and notes are JSON in an envelope that carries a version and a checksum.
import { crc32 } from 'node:zlib';
import type { BlockStore, ErrorCode } from '@afterglow/core';
import { AfterglowError } from '@afterglow/core/backend';

export type Format = 'manifest' | 'receipt' | 'notes';

const VERSION = 1;
/** Enough for a million partitions, and less than the longest string that V8 allows. */
const MAX_BYTES = 400 << 20;

export function putDocument(store: BlockStore, key: string, format: Format, body: object): Promise<void> {
  const checksum = crc32(JSON.stringify(body));
  const text = JSON.stringify({ format: `afterglow-checkpoint-${format}`, version: VERSION, checksum, body });
  return putText(store, key, `${text}\n`);
}

export function putText(store: BlockStore, key: string, text: string): Promise<void> {
  async function* chunks() {
    yield Buffer.from(text);
  }
  return store.put(key, chunks());
}

/** The body of the document at `key`, or `undefined` if there is none. `where` names it in errors. */
export async function getDocument(store: BlockStore, key: string, format: Format, where: string): Promise<unknown> {
  const parts: Uint8Array[] = [];
  let size = 0;
  try {
    const chunks = await store.get(key);
    if (!chunks) return undefined;
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > MAX_BYTES) throw damaged(format, where, 'it is far too large');
      parts.push(chunk);
    }
  } catch (error) {
    throw hasCode(error, 'BLOCK_DAMAGED') ? damaged(format, where, 'the store cannot read all of it', error) : error;
  }
  return unwrap(Buffer.concat(parts).toString(), format, where);
}

/** For a document that can be done without: one that is damaged or of a newer format counts as missing. */
export async function getDocumentIfReadable(store: BlockStore, key: string, format: Format): Promise<unknown> {
  try {
    return await getDocument(store, key, format, key);
  } catch (error) {
    if (hasCode(error, 'CHECKPOINT_DAMAGED', 'FORMAT_UNSUPPORTED')) return undefined;
    throw error;
  }
}

function unwrap(text: string, format: Format, where: string): unknown {
  let envelope: { format?: unknown; version?: unknown; checksum?: unknown; body?: unknown } | null;
  let checksum: number;
  try {
    envelope = JSON.parse(text);
    checksum = crc32(JSON.stringify(envelope?.body ?? null));
  } catch {
    throw damaged(format, where, 'it is not valid JSON');
  }
  if (envelope?.format !== `afterglow-checkpoint-${format}`) throw damaged(format, where, `it is not a ${format}`);
  const { version, body } = envelope;
  if (Number.isInteger(version) && (version as number) > VERSION) {
    throw new AfterglowError(
      'FORMAT_UNSUPPORTED',
      `The checkpoint ${format} ${where} has format version ${version}, and this Afterglow reads version ${VERSION}. ` +
        'Upgrade Afterglow to use it.',
    );
  }
  if (version !== VERSION) throw damaged(format, where, 'it has no valid version');
  if (envelope.checksum !== checksum) throw damaged(format, where, 'its checksum does not match');
  return body ?? null;
}

export function damaged(what: Format | 'partition', where: string, why: string, cause?: unknown): AfterglowError {
  return new AfterglowError(
    'CHECKPOINT_DAMAGED',
    `The checkpoint ${what} ${where} is damaged: ${why}. Restore it from a copy, or run the job that wrote it again.`,
    cause === undefined ? undefined : { cause },
  );
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is AfterglowError {
  return error instanceof AfterglowError && codes.includes(error.code);
}
