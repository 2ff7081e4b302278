// The header of an encrypted block says which key it has. docs/stored-formats.md has the bytes.
import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { AfterglowError } from '@afterglow/core/backend';
import { damaged, hasPreamble, preambleOf } from '../preamble.js';
import { BlockCipher } from './cipher.js';
import { KEY_ID_BYTES, type Key } from './keys.js';
import { isUnencrypted } from './unencrypted.js';

const PREAMBLE = preambleOf('encrypted');
const SALT_BYTES = 32;
const SALT_AT = PREAMBLE.length + KEY_ID_BYTES;
const CHECKSUM_AT = SALT_AT + SALT_BYTES;
export const HEADER_BYTES = CHECKSUM_AT + 4;

export function newHeader(key: Key): Buffer {
  const header = Buffer.concat([PREAMBLE, key.id, randomBytes(SALT_BYTES)], HEADER_BYTES);
  header.writeUInt32LE(crc32(header.subarray(0, CHECKSUM_AT)), CHECKSUM_AT);
  return header;
}

/** The cipher of the block that starts with `header`. Its checksum is what tells a damaged key id from another key's. */
export function cipherFor(header: Buffer, blockKey: string, keys: Key[]): BlockCipher {
  const fail = (why: string): Error => damaged('encrypted', blockKey, why);
  if (!hasPreamble('encrypted', blockKey, header)) {
    if (isUnencrypted(header)) throw notEncrypted(blockKey);
    throw fail(header.length === 0 ? 'it is empty' : 'it does not start as an encrypted block does');
  }
  if (header.length < HEADER_BYTES) throw fail('it is cut short');
  if (crc32(header.subarray(0, CHECKSUM_AT)) !== header.readUInt32LE(CHECKSUM_AT)) {
    throw fail('its header fails its checksum');
  }
  const key = keys.find(({ id }) => id.equals(header.subarray(PREAMBLE.length, SALT_AT)));
  if (key) return new BlockCipher(key, header.subarray(SALT_AT, CHECKSUM_AT), header, blockKey);
  throw new AfterglowError(
    'WRONG_KEY',
    `The block "${blockKey}" was encrypted with another key. Give encrypted() that key, as key or in formerKeys. ` +
      'On a cluster, check that every worker has the same keys as the driver.',
  );
}

function notEncrypted(blockKey: string): AfterglowError {
  return new AfterglowError(
    'LAYER_MISMATCH',
    `"${blockKey}" is not encrypted, and encrypted() refuses to read it, since anyone could have written it. Wrap the ` +
      'store in the same layers as the job that wrote it. To turn encryption on, use an empty folder or prefix, and ' +
      'copy the blocks there through the layer.',
  );
}
