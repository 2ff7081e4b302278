// Chooses how the raw values of a leaf become those of records. The library's own conversions are not exact enough.
import { DEFAULT_PARSERS, parseFloat16 } from 'hyparquet/src/convert.js';
import type { ScalarType } from '../column-type.js';
import { decimalText, type Numeric, toDays, toDouble, toFloat, toInt32, toInt64, toUnscaled } from '../exact.js';
import { Misfit } from '../messages.js';
import { intervalOf, parseJson, textReader, unscaledOf } from './byte-values.js';
import type { StoredType } from './stored-type.js';
import { dateOfDays, nanosOfInt96, timestampReader, timestampText, timeText } from './times.js';

/** The type of its argument follows from the `StoredType` for which it was chosen. */
// biome-ignore lint/suspicious/noExplicitAny: as above
export type Convert = (raw: any) => unknown;

export interface Decoder {
  /** `undefined` if the raw values are right as they are. */
  convert?: Convert;
  /** It gives objects, which records must not share. */
  makesObjects?: boolean;
}

/** The decoder for a column that the schema does not name. `onRounded` is called for each value that loses digits. */
export function defaultDecoder(stored: StoredType, onRounded: () => void): Decoder {
  switch (stored.kind) {
    case 'boolean':
    case 'number':
      return {};
    case 'integer':
      if (!stored.isUnsigned) return {};
      return { convert: stored.bits === 32 ? (raw) => raw >>> 0 : (raw) => BigInt.asUintN(64, raw) };
    case 'float16':
      return { convert: parseFloat16 };
    case 'decimal':
      return { convert: (raw) => decimalText(unscaledOf(raw), stored.scale) };
    case 'string':
      return { convert: textReader() };
    case 'uuid':
      return { convert: DEFAULT_PARSERS.uuidFromBytes };
    case 'time':
      return { convert: (raw) => timeText(raw, stored.places) };
    case 'date':
      return { convert: dateOfDays, makesObjects: true };
    case 'timestamp':
      return { ...followedBy(countsOf(stored), timestampReader(stored.places, onRounded)), makesObjects: true };
    case 'json':
      return { ...followedBy({ convert: textReader() }, (text) => parseJson(text, onRounded)), makesObjects: true };
    case 'interval':
      return { convert: intervalOf, makesObjects: true };
    case 'bytes':
      // A copy, since a view would keep its whole page in memory.
      return { convert: (raw) => Buffer.from(raw), makesObjects: true };
  }
}

/** The decoder that gives the `wanted` type, or `undefined` if there is no such conversion. */
export function convertingDecoder(stored: StoredType, wanted: ScalarType, onRounded: () => void): Decoder | undefined {
  const usual = defaultDecoder(stored, onRounded);
  switch (stored.kind) {
    case 'boolean':
      return wanted.kind === 'boolean' ? usual : wanted.kind === 'string' ? { convert: String } : undefined;
    case 'integer':
    case 'number':
    case 'float16':
      return followedBy(usual, fromNumber(wanted));
    case 'decimal':
      return followedBy(usual, fromDecimal(wanted, stored.scale));
    case 'string':
    case 'json':
    case 'bytes':
      if (wanted.kind !== 'string' && wanted.kind !== 'json' && wanted.kind !== 'bytes') return undefined;
      return defaultDecoder({ kind: wanted.kind }, onRounded);
    case 'uuid':
      if (wanted.kind === 'bytes') return defaultDecoder({ kind: 'bytes' }, onRounded);
      return wanted.kind === 'string' ? usual : undefined;
    case 'time':
      return wanted.kind === 'string' ? usual : wanted.kind === 'int64' ? { convert: BigInt } : undefined;
    case 'date':
      if (wanted.kind === 'string') return followedBy(usual, (date) => date.toISOString().split('T')[0]);
      if (wanted.kind === 'int64') return { convert: BigInt };
      return wanted.kind === 'date' || wanted.kind === 'timestamp' ? usual : undefined;
    case 'timestamp':
      return fromTimestamp(stored, wanted);
    case 'interval':
      return undefined;
  }
}

function fromNumber(wanted: ScalarType): Convert | undefined {
  if (wanted.kind === 'decimal') return (value) => decimalText(toUnscaled(value, wanted), wanted.scale);
  const conversions: Partial<Record<ScalarType['kind'], Convert>> = {
    int32: toInt32,
    int64: toInt64,
    float: toFloat,
    double: toDouble,
    string: String,
  };
  return conversions[wanted.kind];
}

function fromDecimal(wanted: ScalarType, scale: number): Convert | undefined {
  const convert = fromNumber(wanted);
  if (!convert || wanted.kind === 'decimal' || wanted.kind === 'string') return convert;
  return (text: string) => convert(numberOf(text, scale));
}

/** A whole decimal becomes a bigint. Any other becomes the number that prints as it does, if there is one. */
function numberOf(text: string, scale: number): Numeric {
  const [whole, fraction = ''] = text.split('.');
  if (Number(fraction) === 0) return BigInt(whole);
  const number = Number(text);
  const type = { kind: 'decimal', precision: 2 * text.length + 17, scale: scale + 17 } as const;
  // A number keeps any 15 digits.
  if (text.length <= 16 || toUnscaled(number, type) === toUnscaled(text, type)) return number;
  throw new Misfit(text, 'has too many digits for a number', "Give it the type 'string'");
}

function fromTimestamp(stored: StoredType & { kind: 'timestamp' }, wanted: ScalarType): Decoder | undefined {
  const counts = countsOf(stored);
  if (wanted.kind === 'int64') return counts;
  if (wanted.kind === 'string') return followedBy(counts, timestampText(stored.places));
  if (wanted.kind === 'timestamp') return { ...followedBy(counts, timestampReader(stored.places)), makesObjects: true };
  if (wanted.kind !== 'date') return undefined;
  const [dateOf, textOf] = [timestampReader(stored.places), timestampText(stored.places)];
  const perMs = 10n ** BigInt(stored.places - 3);
  const dayOf = (count: bigint): Date => {
    if (count % perMs === 0n) return dateOfDays(toDays(dateOf(count)));
    throw new Misfit(textOf(count), 'has a time of day', "Give it the type 'timestamp'");
  };
  return { ...followedBy(counts, dayOf), makesObjects: true };
}

function countsOf({ isInt96 }: { isInt96: boolean }): Decoder {
  return isInt96 ? { convert: nanosOfInt96 } : {};
}

function followedBy({ convert: first }: Decoder, second: Convert | undefined): Decoder | undefined {
  return second && { convert: first ? (raw) => second(first(raw)) : second };
}
