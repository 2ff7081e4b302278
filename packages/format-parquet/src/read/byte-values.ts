// The values that are stored as bytes.
import { isUtf8 } from 'node:buffer';
import type { Numeric } from '../exact.js';
import { Misfit } from '../messages.js';

/** The values of a page are views of one buffer, and decoding through that is several times as fast as a TextDecoder. */
export function textReader(): (bytes: Uint8Array) => string {
  let memory: ArrayBufferLike | undefined;
  let page: Buffer;
  return (bytes) => {
    if (bytes.buffer !== memory) {
      memory = bytes.buffer;
      page = Buffer.from(memory);
    }
    const text = page.toString('utf8', bytes.byteOffset, bytes.byteOffset + bytes.length);
    if (!text.includes('\ufffd') || isUtf8(bytes)) return text;
    throw new Misfit(Buffer.from(bytes), 'is not UTF-8', "Give it the type 'bytes' in the schema");
  };
}

export function parseJson(text: string, onRounded: () => void): unknown {
  const noteRounding = (_: string, value: unknown): unknown => {
    if (Number.isInteger(value) && !Number.isSafeInteger(value)) onRounded();
    return value;
  };
  try {
    return JSON.parse(text, /\d{16}/.test(text) ? noteRounding : undefined);
  } catch {
    throw new Misfit(text, 'is not JSON', "Give it the type 'string' in the schema");
  }
}

/** The digits of a decimal, which are an integer already or the bytes of one, with the highest first. */
export function unscaledOf(raw: Numeric | Uint8Array): Numeric {
  if (typeof raw !== 'object') return raw;
  return BigInt.asIntN(raw.length * 8, BigInt(`0x0${Buffer.from(raw).toString('hex')}`));
}

export function intervalOf(bytes: Uint8Array): { months: number; days: number; milliseconds: number } {
  const parts = Buffer.from(bytes);
  return { months: parts.readUInt32LE(0), days: parts.readUInt32LE(4), milliseconds: parts.readUInt32LE(8) };
}
