// Dates and times, from counts of days or of units that have `places` decimal places of a second.
import { DAY_MS, type Numeric } from '../exact.js';
import { Misfit } from '../messages.js';

const MAX_DATE_MS = 8.64e15;
const JULIAN_DAY_OF_1970 = 2_440_588n;

export function dateOfDays(days: number): Date {
  return dateAt(days * DAY_MS, days);
}

function dateAt(ms: number, stored: Numeric): Date {
  if (Math.abs(ms) <= MAX_DATE_MS) return new Date(ms);
  throw new Misfit(stored, 'is infinite or too far from 1970 for a Date', "Give it the type 'int64' in the schema");
}

/** Rounds down, also before 1970, and calls `onRounded` if that loses anything. */
export function timestampReader(places: number, onRounded?: () => void): (count: bigint) => Date {
  const perMs = 10n ** BigInt(places - 3);
  return (count) => {
    const rest = count % perMs;
    if (rest !== 0n) onRounded?.();
    return dateAt(Number(count / perMs) - (rest < 0n ? 1 : 0), count);
  };
}

/** In ISO 8601, with every digit. */
export function timestampText(places: number): (count: bigint) => string {
  const [dateOf, perSecond] = [timestampReader(places), 10n ** BigInt(places)];
  return (count) => {
    const fraction = String(((count % perSecond) + perSecond) % perSecond).padStart(places, '0');
    return `${dateOf(count).toISOString().slice(0, -4)}${fraction}Z`;
  };
}

/** As in `13:05:00` or `13:05:00.25`. */
export function timeText(count: Numeric, places: number): string {
  const seconds = Math.floor(Number(count) / 10 ** places);
  const clock = [seconds / 3600, (seconds / 60) % 60, seconds % 60].map((part) =>
    `${Math.floor(part)}`.padStart(2, '0'),
  );
  const fraction = String(count).padStart(places, '0').slice(-places).replace(/0+$/, '');
  return clock.join(':') + (fraction && `.${fraction}`);
}

/** The library gives an INT96 as one integer: a Julian day, above 64 bits of nanoseconds. */
export function nanosOfInt96(value: bigint): bigint {
  return ((value >> 64n) - JULIAN_DAY_OF_1970) * 86_400_000_000_000n + BigInt.asUintN(64, value);
}
