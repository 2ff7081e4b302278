import { isAscii, isUtf8 } from 'node:buffer';
import { invalid } from '../../support/check.js';

/** The standard name of an encoding. */
export function checkEncoding(label: unknown): string {
  try {
    if (typeof label === 'string') return new TextDecoder(label.replace(/^utf16/i, 'utf-16')).encoding;
  } catch {
    // Refused below.
  }
  throw invalid('encoding', "an encoding that TextDecoder knows, such as 'utf-8', 'utf-16le' or 'windows-1252'", label);
}

/**
 * Decodes whole lines. `onInvalid` hears of bytes that are not in the encoding, which become U+FFFD. Without an
 * encoding, it hears of lines that are not UTF-8, which are read as Windows-1252.
 */
export async function decodeLines(lines: Buffer, encoding: string | undefined, onInvalid: () => void): Promise<string> {
  if (encoding === 'windows-1252') return (await windows1252Decoder())(lines);
  if (encoding !== undefined && encoding !== 'utf-8') return checkedDecoder(encoding, onInvalid)(lines, false);
  if (isAscii(lines)) return lines.toString('latin1');
  if (isUtf8(lines)) return lines.toString();
  onInvalid();
  if (encoding) return lines.toString();
  const fromWindows1252 = await windows1252Decoder();
  // Line by line, so that the result does not depend on where a partition or a chunk ends.
  return lines.toString('latin1').replace(/[^\r\n]+/g, (line) => {
    const bytes = Buffer.from(line, 'latin1');
    return isUtf8(bytes) ? bytes.toString() : fromWindows1252(bytes);
  });
}

/** `stream` says that more bytes follow. A file may hold U+FFFD rightly, so a strict decoder has to tell what is invalid. */
export function checkedDecoder(
  encoding: string,
  onInvalid: () => void,
): (bytes: Uint8Array, stream: boolean) => string {
  const lenient = new TextDecoder(encoding, { ignoreBOM: true });
  const strict = new TextDecoder(encoding, { fatal: true });
  return (bytes, stream) => {
    try {
      strict.decode(bytes, { stream });
    } catch {
      onInvalid();
    }
    return lenient.decode(bytes, { stream });
  };
}

/** Some Node versions' `TextDecoder` gets this encoding wrong. Few programs need it, so it is loaded late. */
async function windows1252Decoder(): Promise<(bytes: Uint8Array) => string> {
  return (await import('@exodus/bytes/single-byte.js')).windows1252toString;
}
