import type { BlockCodec } from '../codec/block-codec.js';
import { defineField } from '../codec/value-format.js';
import { show } from '../support/check.js';
import { AfterglowError, type ErrorCode, messageOf } from '../support/errors.js';

/** An `AfterglowError` on its way between threads. */
export interface WireError {
  code: ErrorCode;
  message: string;
  /** A block that holds the cause: as it was, or else as a likeness. */
  cause?: { bytes: Uint8Array; likeness: boolean };
}

interface Likeness {
  className: string;
  fields: [key: string, value: unknown, enumerable: boolean][];
}

export function toWire(error: unknown, codec?: BlockCodec): WireError {
  if (!(error instanceof AfterglowError)) return { code: 'INTERNAL', message: messageOf(error) };
  const { code, message } = error;
  if (!codec || !('cause' in error)) return { code, message };
  try {
    return { code, message, cause: { bytes: codec.encode([error.cause]), likeness: false } };
  } catch {
    return { code, message, cause: { bytes: codec.encode([likenessOf(Object(error.cause), codec)]), likeness: true } };
  }
}

export async function fromWire({ code, message, cause }: WireError, codec: BlockCodec): Promise<AfterglowError> {
  if (!cause) return new AfterglowError(code, message);
  const [value] = await codec.decode(cause.bytes).catch(() => []);
  return new AfterglowError(code, message, { cause: cause.likeness && value ? errorLike(value as Likeness) : value });
}

/** For an error with a part that cannot travel, such as a socket. That part is replaced by a description. */
function likenessOf(error: Record<string, unknown>, codec: BlockCodec): Likeness {
  const keys = new Set(['name', 'message', 'stack', ...Object.getOwnPropertyNames(error)]);
  const fields = [...keys].map((key): Likeness['fields'][number] => {
    const enumerable = Object.prototype.propertyIsEnumerable.call(error, key);
    try {
      codec.encode([error[key]]);
      return [key, error[key], enumerable];
    } catch {
      return [key, show(error[key]), enumerable];
    }
  });
  return { className: error.constructor?.name ?? 'Error', fields };
}

function errorLike({ className, fields }: Likeness): Error {
  const type = Object.defineProperty(class extends Error {}, 'name', { value: className });
  const error = new type();
  for (const [key, value, enumerable] of fields) defineField(error, key, value, enumerable);
  return error;
}
