// Conversions that reading and saving share. Each is exact, or throws a `Misfit`.
import { type DecimalType, nameOf } from './column-type.js';
import { Misfit } from './messages.js';

export const DAY_MS = 86_400_000;

export type Numeric = number | bigint;

export function toInt32(value: Numeric): number {
  const number = Number(value);
  if ((number | 0) === number) return number | 0;
  checkWhole(value);
  throw new Misfit(value, 'is outside the range of int32', "Give it the type 'int64'");
}

export function toInt64(value: Numeric): bigint {
  checkWhole(value);
  const integer = BigInt(value);
  if (BigInt.asIntN(64, integer) === integer) return integer;
  throw new Misfit(value, 'is outside the range of int64', "Give it the type 'decimal(38,0)'");
}

function checkWhole(value: Numeric): void {
  if (typeof value === 'number' && !Number.isInteger(value))
    throw new Misfit(value, 'is not a whole number', "Give it the type 'double'");
}

export function toDouble(value: Numeric): number {
  const number = Number(value);
  if (typeof value === 'number' || Number.isSafeInteger(number)) return number;
  throw new Misfit(value, 'is too large for a number to hold exactly', "Give it the type 'int64' or 'decimal(38,0)'");
}

export function toFloat(value: Numeric): number {
  const number = toDouble(value);
  if (Object.is(Math.fround(number), number)) return number;
  throw new Misfit(value, 'would be rounded as a float', "Give it the type 'double', or round it with Math.fround");
}

export function toDays(date: Date): number {
  const days = date.getTime() / DAY_MS;
  if (Number.isInteger(days)) return days;
  throw new Misfit(date, 'is not at midnight in UTC, as a date must be', "Give it the type 'timestamp'");
}

/** The digits of a decimal with no point. A number counts as the shortest text that stands for it, so 0.1 fits. */
export function toUnscaled(value: Numeric | string, type: DecimalType): bigint {
  const parts = /^([-+]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([-+]?\d{1,3}))?$/i.exec(String(value));
  if (!parts) throw new Misfit(value, 'is not a decimal number', "Give it the type 'string' or 'double'");
  const [, sign, whole, fraction, exponent = '0'] = parts;
  const shift = type.scale + Number(exponent) - fraction.length;
  const [digits, factor] = [BigInt(whole + fraction), 10n ** BigInt(Math.abs(shift))];
  if (shift < 0 && digits % factor !== 0n)
    throw new Misfit(value, `has too many decimal places for ${nameOf(type)}`, 'Round it, or raise the scale');
  const unscaled = shift < 0 ? digits / factor : digits * factor;
  if (unscaled >= 10n ** BigInt(type.precision))
    throw new Misfit(value, `has too many digits for ${nameOf(type)}`, 'Raise the precision');
  return sign === '-' ? -unscaled : unscaled;
}

export function decimalText(unscaled: Numeric, scale: number): string {
  if (scale === 0) return String(unscaled);
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0');
  return `${unscaled < 0 ? '-' : ''}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}
