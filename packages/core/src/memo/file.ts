// Every file of a memo starts with a header and a checksummed head. docs/stored-formats.md has the bytes.
import { crc32 } from 'node:zlib';
import { asBuffer, concat, joinChunks } from '../codec/bytes.js';
import { HEADER_BYTES, headerOf, versionIn } from '../codec/header.js';
import type { BlockStore } from '../contracts/block-store.js';
import { AfterglowError } from '../support/errors.js';

const MAGIC = 'AFGM';
const VERSION = 1;
/** After the header, and the head's length and checksum. */
const HEAD_AT = HEADER_BYTES + 8;

export function damagedFile(why: string): AfterglowError {
  return new AfterglowError('BLOCK_DAMAGED', why);
}

export function withHeader(head: Uint8Array): Uint8Array {
  const lengthAndChecksum = Buffer.alloc(HEAD_AT - HEADER_BYTES);
  lengthAndChecksum.writeUInt32LE(head.length, 0);
  lengthAndChecksum.writeUInt32LE(crc32(head), 4);
  return concat([headerOf(MAGIC, VERSION), lengthAndChecksum, head]);
}

/** Where the head ends, given the first bytes of the file at `key`. */
export function endOfHead(start: Uint8Array, key: string): number {
  const header = asBuffer(start);
  if (header.length < HEAD_AT) throw damagedFile('it is cut short');
  const version = versionIn(header, MAGIC);
  if (version === undefined) throw damagedFile("it does not start as a memo's file does");
  if (version !== VERSION) {
    throw new AfterglowError(
      'FORMAT_UNSUPPORTED',
      `The memo's file ${key} has format version ${version}, and this Afterglow reads version ${VERSION}. Upgrade Afterglow to use it.`,
    );
  }
  return HEAD_AT + header.readUInt32LE(HEADER_BYTES);
}

/** Throws `BLOCK_DAMAGED` unless the head is whole. */
export function headOf(start: Uint8Array, key: string): Uint8Array {
  const end = endOfHead(start, key);
  if (start.length < end) throw damagedFile('it is cut short');
  const head = start.subarray(HEAD_AT, end);
  if (head.length === 0 || crc32(head) !== asBuffer(start).readUInt32LE(HEADER_BYTES + 4))
    throw damagedFile('its head fails its checksum');
  return head;
}

/** A file's bytes, or `undefined` if it is not there. Reading stops once there are `enough` of them. */
export async function readFile(store: BlockStore, key: string, enough?: number): Promise<Uint8Array | undefined> {
  const chunks = await store.get(key);
  return chunks && joinChunks(chunks, enough);
}
