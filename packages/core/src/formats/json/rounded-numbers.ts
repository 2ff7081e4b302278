// Every line is searched for whole numbers that JavaScript rounds. Those have 16 digits or more, so a look at every
// sixteenth character clears most lines, at a small part of the cost of parsing them.
import { losesDigits } from '../csv/cells.js';

const LEAST_DIGITS = 16;
const [QUOTE, BACKSLASH] = [34, 92];
/** A value that may pass 2^53. The digits are spelled out, which V8 matches much faster than a count. */
const LONG_NUMBER = new RegExp(String.raw`(?:^|[\s:,[])(-?(?:9|\d\d)${'\\d'.repeat(LEAST_DIGITS - 1)}[-+.\deE]*)`, 'g');

/** The first such number in a line of JSON, as it is written. */
export function roundedNumberIn(line: string): string | undefined {
  if (!mayHoldLongNumber(line)) return undefined;
  let scanned = 0;
  let inString = false;
  LONG_NUMBER.lastIndex = 0;
  for (let match = LONG_NUMBER.exec(line); match; match = LONG_NUMBER.exec(line)) {
    for (; scanned < match.index; scanned++) {
      const code = line.charCodeAt(scanned);
      if (code === BACKSLASH) scanned++;
      else if (code === QUOTE) inString = !inString;
    }
    if (!inString && losesDigits(match[1], Number(match[1]))) return match[1];
  }
  return undefined;
}

function mayHoldLongNumber(line: string): boolean {
  const isDigit = (at: number): boolean => line.charCodeAt(at) >= 48 && line.charCodeAt(at) <= 57;
  for (let at = LEAST_DIGITS - 1; at < line.length; at += LEAST_DIGITS)
    if (isDigit(at) && (isDigit(at - LEAST_DIGITS / 2) || isDigit(at + LEAST_DIGITS / 2))) return true;
  return false;
}
