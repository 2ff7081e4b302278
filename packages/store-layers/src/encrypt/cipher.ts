import { createCipheriv, createDecipheriv, createSecretKey, hkdfSync, type KeyObject } from 'node:crypto';
import { damaged } from '../preamble.js';
import { KEY_BYTES, type Key } from './keys.js';

/** Each frame but the last holds this much, and the last holds less. Smaller frames are slower, and larger ones make ranges dearer. */
export const FRAME_BYTES = 32 * 1024;
const TAG_BYTES = 16;
export const SEALED_BYTES = FRAME_BYTES + TAG_BYTES;

/**
 * Seals and opens the frames of one block. The salt gives the block a key of its own, so its frames can be numbered
 * from zero and no nonce repeats. A frame opens only at its own place, in its own block, under the same block key.
 */
export class BlockCipher {
  readonly #secret: KeyObject;
  readonly #associated: Buffer;
  readonly #blockKey: string;

  constructor({ secret }: Key, salt: Buffer, header: Buffer, blockKey: string) {
    this.#secret = createSecretKey(Buffer.from(hkdfSync('sha256', secret, salt, 'afterglow block key', KEY_BYTES)));
    this.#associated = Buffer.concat([header, Buffer.from(blockKey)]);
    this.#blockKey = blockKey;
  }

  seal(index: number, plain: Buffer): [ciphertext: Buffer, tag: Buffer] {
    const cipher = createCipheriv('aes-256-gcm', this.#secret, nonceOf(index, plain.length));
    const ciphertext = cipher.setAAD(this.#associated).update(plain);
    cipher.final();
    return [ciphertext, cipher.getAuthTag()];
  }

  /** Throws `BLOCK_DAMAGED` unless `sealed` is what was written there. */
  open(index: number, sealed: Buffer): Buffer {
    const length = sealed.length - TAG_BYTES;
    if (length < 0) throw damaged('encrypted', this.#blockKey, 'it is cut short');
    const decipher = createDecipheriv('aes-256-gcm', this.#secret, nonceOf(index, length));
    decipher.setAAD(this.#associated).setAuthTag(sealed.subarray(length));
    const plain = decipher.update(sealed.subarray(0, length));
    try {
      decipher.final();
    } catch {
      throw damaged('encrypted', this.#blockKey, 'it was changed, cut, or moved here from another block');
    }
    return plain;
  }
}

function nonceOf(index: number, length: number): Buffer {
  const nonce = Buffer.alloc(12);
  nonce.writeUIntLE(index, 0, 6);
  nonce[11] = length < FRAME_BYTES ? 1 : 0;
  return nonce;
}
