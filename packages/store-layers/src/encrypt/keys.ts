// No message here may show a key, or anything that was given in place of one.
import { createSecretKey, hkdfSync, type KeyObject } from 'node:crypto';
import { types } from 'node:util';
import { AfterglowError } from '@afterglow/core/backend';

/** An encryption key of 32 bytes, or a function that returns one. The function may be async. */
export type KeySource = Uint8Array | (() => Uint8Array | PromiseLike<Uint8Array>);

export interface Key {
  /** Stored with each block. The key cannot be worked out from it. */
  id: Buffer;
  secret: KeyObject;
}

export const KEY_BYTES = 32;
export const KEY_ID_BYTES = 16;

/** `index` is 0 for `key`, and counts on through `formerKeys`. */
export function checkKeySource(source: KeySource, index: number): KeySource {
  if (typeof source === 'function') return source;
  // A copy, since the caller may wipe its own, and a small Buffer shares its memory with others.
  if (isKey(source)) return new Uint8Array(source);
  throw new AfterglowError(
    'INVALID_ARGUMENT',
    `The ${optionAt(index)} of encrypted() must be ${KEY_BYTES} bytes, or a function that gives them, but it is ${formOf(source)}.`,
  );
}

/** Only the open store may hold the result, since whatever the backend holds travels to executors. */
export async function loadKey(source: KeySource, index: number): Promise<Key> {
  const secret = createSecretKey(typeof source === 'function' ? await callForKey(source, index) : source);
  return { secret, id: Buffer.from(hkdfSync('sha256', secret, '', 'afterglow key id', KEY_ID_BYTES)) };
}

async function callForKey(source: () => unknown, index: number): Promise<Uint8Array> {
  const fail = (what: string): AfterglowError =>
    new AfterglowError(
      'WRONG_KEY',
      `The function for the ${optionAt(index)} of encrypted() ${what}. It must give ${KEY_BYTES} bytes on the driver ` +
        'and on every worker, so check that each has the variable, file or rights that it needs.',
    );
  let given: unknown;
  try {
    given = await source();
  } catch (error) {
    throw fail(`threw ${safeNameOf(error)}, whose text is left out since it could hold the key`);
  }
  if (!isKey(given)) throw fail(`gave ${formOf(given)}`);
  return given;
}

function isKey(value: unknown): value is Uint8Array {
  return types.isUint8Array(value) && value.length === KEY_BYTES;
}

function optionAt(index: number): string {
  return index === 0 ? 'key' : `formerKeys[${index - 1}]`;
}

function formOf(value: unknown): string {
  if (types.isUint8Array(value)) return `${value.length} bytes`;
  if (typeof value === 'string') return "text (decode it, as with Buffer.from(text, 'hex'))";
  return value === undefined || value === null ? String(value) : 'neither a Buffer nor a Uint8Array';
}

/** A code such as ENOENT is too short and too plain to be a key. */
function safeNameOf(error: unknown): string {
  const { code } = Object(error);
  return typeof code === 'string' && /^E[A-Z_]{2,24}$/.test(code) ? `the error ${code}` : 'an error';
}
