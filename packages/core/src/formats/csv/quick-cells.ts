// Reads the commonest spellings of numbers and dates straight from character codes, with no string and no regular
// expression. Each function gives `NaN` for any other spelling, which is then left to `cells.ts`.

const ZERO = 48;
const MINUS = 45;
const COLON = 58;
const SPACE = 32;
const POINT = 46;
const LETTER_T = 84;
const LETTER_Z = 90;

/** A whole number of this many digits is exact, and so is its quotient by a power of ten once that is rounded. */
const MAX_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: MAX_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_FROM_YEAR_1_TO_1970 = 719_162;

/** Such as `-12` or `3.25`. `separator` is the code of the decimal separator, or -1 while that is not known. */
export function quickNumber(codes: Uint16Array, start: number, end: number, separator: number): number {
  const first = codes[start] === MINUS ? start + 1 : start;
  if (first === end || end - first > MAX_DIGITS) return Number.NaN;
  let value = 0;
  let decimals = 0;
  for (let at = first; at < end; at++) {
    const digit = codes[at] - ZERO;
    if (digit >= 0 && digit <= 9) value = value * 10 + digit;
    else if (codes[at] === separator && decimals === 0 && at < end - 1) decimals = end - at - 1;
    else return Number.NaN;
  }
  if (decimals > 0) value /= POWERS_OF_TEN[decimals];
  return first > start ? -value : value;
}

/** The time of `2025-07-01`, perhaps followed by `T12:30:00` or ` 12:30:00`, then by `.000`, then by `Z`. */
export function quickTime(codes: Uint16Array, start: number, end: number): number {
  if (end - start < 10 || codes[start + 4] !== MINUS || codes[start + 7] !== MINUS) return Number.NaN;
  const days = daysSince1970(digits(codes, start, 4), digits(codes, start + 5, 2), digits(codes, start + 8, 2));
  return days * 86_400_000 + (end - start === 10 ? 0 : timeOfDay(codes, start + 10, end));
}

function timeOfDay(codes: Uint16Array, start: number, end: number): number {
  const length = (codes[end - 1] === LETTER_Z ? end - 1 : end) - start;
  const hasMilliseconds = length === 13 && codes[start + 9] === POINT;
  if (length !== 9 && !hasMilliseconds) return Number.NaN;
  if ((codes[start] !== LETTER_T && codes[start] !== SPACE) || codes[start + 3] !== COLON || codes[start + 6] !== COLON)
    return Number.NaN;
  const hours = digits(codes, start + 1, 2);
  const minutes = digits(codes, start + 4, 2);
  const seconds = digits(codes, start + 7, 2);
  const milliseconds = hasMilliseconds ? digits(codes, start + 10, 3) : 0;
  if ((hours | minutes | seconds | milliseconds) < 0 || hours > 23 || minutes > 59 || seconds > 59) return Number.NaN;
  return ((hours * 60 + minutes) * 60 + seconds) * 1000 + milliseconds;
}

function daysSince1970(year: number, month: number, day: number): number {
  if (year < 1 || month < 1 || month > 12 || day < 1) return Number.NaN;
  const leapDay = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  const dayOfYear = DAYS_BEFORE_MONTH[month - 1] + (month > 2 ? leapDay : 0) + day - 1;
  if (dayOfYear >= DAYS_BEFORE_MONTH[month] + (month > 1 ? leapDay : 0)) return Number.NaN;
  const years = year - 1;
  return years * 365 + (years >> 2) - ((years / 100) | 0) + ((years / 400) | 0) + dayOfYear - DAYS_FROM_YEAR_1_TO_1970;
}

/** -1 unless all are digits. */
function digits(codes: Uint16Array, start: number, count: number): number {
  let value = 0;
  for (let at = start; at < start + count; at++) {
    const digit = codes[at] - ZERO;
    if (digit < 0 || digit > 9) return -1;
    value = value * 10 + digit;
  }
  return value;
}
