import type { RecordType } from 'afterglow-rdd';
import { Decimal } from 'decimal.js';
import { config } from './config.ts';

export const decimals: RecordType<Decimal, string> = {
  name: 'Decimal',
  type: Decimal,
  encode: (value) => value.toString(),
  decode: (text) => new Decimal(text),
};

export function setup(): void {
  Decimal.set({ rounding: Decimal.ROUND_DOWN });
  config.taxRate = '0.19';
}

export function withTax(net: Decimal): Decimal {
  return net.times(new Decimal(config.taxRate).plus(1)).toDecimalPlaces(2);
}
