// Reads the text of a cell as a number, a date or a boolean. `undefined` means that it is none.

export type Convention = '.' | ',' | 'DMY' | 'MDY';

const NUMBERS = {
  '.': /^[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[, '’\u00a0\u202f]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?$/i,
  ',': /^[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[. '’\u00a0\u202f]\d{3})+)(?:,\d*)?|,\d+)(?:e[-+]?\d+)?$/i,
};
const PLAIN_NUMBER = /^-?\d{1,15}$/;

export function readNumber(cell: string, decimal: '.' | ','): number | undefined {
  if (PLAIN_NUMBER.test(cell) || cell === 'NaN' || cell === 'Infinity' || cell === '-Infinity') return Number(cell);
  const text = withLeadingMinus(cell).replace('\u2212', '-');
  if (!NUMBERS[decimal].test(text)) return undefined;
  const digits = decimal === '.' ? text.replace(/[^-+\d.e]/gi, '') : text.replace(/[^-+\d,e]/gi, '').replace(',', '.');
  const number = Number(digits);
  return losesDigits(digits, number) || !Number.isFinite(number) ? undefined : number;
}

/** Accountants write -7 as `(7)` or `7-`. */
export function withLeadingMinus(cell: string): string {
  if (cell.startsWith('(') && cell.endsWith(')')) return `-${cell.slice(1, -1).trim()}`;
  return cell.endsWith('-') || cell.endsWith('\u2212') ? `-${cell.slice(0, -1).trim()}` : cell;
}

/** Whether `digits` are a whole number, such as a long id, that has come out as another `number`. */
export function losesDigits(digits: string, number: number): boolean {
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return false;
  const whole = /^\+?(-?\d+)(?:\.0*)?$/.exec(digits)?.[1];
  return whole !== undefined && whole !== String(number);
}

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const TIME =
  /(?:T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(am|pm)? *(?:Z|UTC|GMT)?(?:([-+])([01]?\d|2[0-3])(?::?([0-5]\d))?)?$/i;
const YEAR_FIRST = /^(\d{4}|[-+]\d{6})([-/.]) ?(\d{1,2})\2 ?(\d{1,2})\.?$|^(\d{4})(\d\d)(\d\d)$/;
const YEAR_LAST = /^(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4})$/;
const NAMED_MONTH =
  /^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:(\d{1,2})[ -]([a-z]{3,})\.?|([a-z]{3,})\.? (\d{1,2})),?[ -](\d{4})$/i;

/** A date with no zone is in UTC. A year has four digits, since two leave the century open. */
export function readDate(cell: string, order: 'DMY' | 'MDY'): Date | undefined {
  const time = TIME.exec(cell);
  const [year, month, day] = calendarDay(time ? cell.slice(0, time.index) : cell, order) ?? [];
  if (year === undefined || month === undefined || day === undefined) return undefined;
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day) return undefined;
  if (!time) return date;

  const [, hours, minutes, seconds = '0', fraction = '', half, sign, zoneHours = '0', zoneMinutes = '0'] = time;
  if (Number(hours) > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'pm' ? 12 : 0) : Number(hours);
  const zone = (sign === '-' ? -1 : 1) * (60 * Number(zoneHours) + Number(zoneMinutes));
  date.setUTCHours(hour, Number(minutes) - zone, Number(seconds), Number(fraction.padEnd(3, '0').slice(0, 3)));
  return date;
}

function calendarDay(text: string, order: 'DMY' | 'MDY'): number[] | undefined {
  const first = YEAR_FIRST.exec(text);
  if (first) return (first[1] ? [first[1], first[3], first[4]] : first.slice(5)).map(Number);
  const last = YEAR_LAST.exec(text);
  if (last) return (order === 'DMY' ? [last[4], last[3], last[1]] : [last[4], last[1], last[3]]).map(Number);
  const named = NAMED_MONTH.exec(text);
  if (!named) return undefined;
  const month = MONTHS.findIndex((name) => name.startsWith((named[2] ?? named[3]).toLowerCase()));
  return [Number(named[5]), month + 1, Number(named[1] ?? named[4])];
}

/** With the words that spreadsheets write in some other languages. */
const TRUE = new Set(['true', 't', 'yes', 'y', '1', 'wahr', 'vrai', 'verdadero', 'vero', 'waar']);
const FALSE = new Set(['false', 'f', 'no', 'n', '0', 'falsch', 'faux', 'falso', 'onwaar']);

export function readBoolean(cell: string): boolean | undefined {
  const word = cell.toLowerCase();
  return TRUE.has(word) ? true : FALSE.has(word) ? false : undefined;
}
