// Every line is searched for whole numbers that JavaScript rounds. Those have 16 digits or more, so a look at every
// sixteenth character finds them, at a small part of the cost of parsing.
import { losesDigits } from '../csv/cells.js';

const LEAST_DIGITS = 16;
const [QUOTE, MINUS, POINT, BACKSLASH] = [34, 45, 46, 92];
const REST_OF_NUMBER = /[-+.\de]*/iy;

/** The first such number in a line of JSON, as it is written. */
export function roundedNumberIn(line: string): string | undefined {
  let scanned = 0;
  let inString = false;
  for (let at = LEAST_DIGITS - 1; at < line.length; at += LEAST_DIGITS) {
    if (!isDigit(line.charCodeAt(at))) continue;
    let start = at;
    while (start > 0 && isDigit(line.charCodeAt(start - 1))) start--;
    while (at < line.length && isDigit(line.charCodeAt(at))) at++;
    if (at - start < LEAST_DIGITS) continue;
    const before = line.charCodeAt(start - 1);
    if (before === POINT || before === QUOTE) continue;

    for (; scanned < start; scanned++) {
      const code = line.charCodeAt(scanned);
      if (code === BACKSLASH) scanned++;
      else if (code === QUOTE) inString = !inString;
    }
    if (inString) continue;
    REST_OF_NUMBER.lastIndex = at;
    const number = line.slice(before === MINUS ? start - 1 : start, at) + REST_OF_NUMBER.exec(line)?.[0];
    if (losesDigits(number, Number(number))) return number;
    at = REST_OF_NUMBER.lastIndex;
  }
  return undefined;
}

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}
