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
  if (encoding !== undefined && encoding !== 'utf-8')
    return checked(new TextDecoder(encoding, { ignoreBOM: true }).decode(lines), onInvalid);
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

/** Gives `text` back. A decoder marks what it cannot read with U+FFFD. */
export function checked(text: string, onInvalid: () => void): string {
  if (text.includes('\ufffd')) onInvalid();
  return text;
}

/** Some Node versions' `TextDecoder` gets this encoding wrong. Few programs need it, so it is loaded late. */
async function windows1252Decoder(): Promise<(bytes: Uint8Array) => string> {
  return (await import('@exodus/bytes/single-byte.js')).windows1252toString;
}
