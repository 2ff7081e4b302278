import { isAscii, isUtf8 } from 'node:buffer';
import { invalid } from '../../support/check.js';

/** What Windows-1252 has at 0x80 to 0x9f. Some Node versions' `TextDecoder` gets these wrong. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** The standard name of an encoding. */
export function checkEncoding(label: unknown): string {
  try {
    if (typeof label === 'string') return new TextDecoder(label.replace(/^utf16/i, 'utf-16')).encoding;
  } catch {
    // Refused below.
  }
  throw invalid('encoding', "an encoding that TextDecoder knows, such as 'utf-8', 'utf-16le' or 'windows-1252'", label);
}

/** Decodes whole lines. Without an encoding they are UTF-8, and `onFallback` hears of each that is not. */
export function lineDecoder(encoding: string | undefined, onFallback: () => void): (lines: Buffer) => string {
  if (encoding === 'windows-1252') return (lines) => fromWindows1252(lines.toString('latin1'));
  if (encoding !== undefined && encoding !== 'utf-8') {
    const decoder = new TextDecoder(encoding, { ignoreBOM: true });
    return (lines) => decoder.decode(lines);
  }
  return (lines) => {
    if (isAscii(lines)) return lines.toString('latin1');
    if (encoding || isUtf8(lines)) return lines.toString();
    onFallback();
    // Line by line, so that the result does not depend on where a partition or a chunk ends.
    return lines.toString('latin1').replace(/[^\r\n]+/g, (line) => {
      const bytes = Buffer.from(line, 'latin1');
      return isUtf8(bytes) ? bytes.toString() : fromWindows1252(line);
    });
  };
}

function fromWindows1252(latin1: string): string {
  return latin1.replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252[character.charCodeAt(0) - 0x80]);
}
