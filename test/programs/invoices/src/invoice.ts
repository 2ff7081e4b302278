import { Decimal } from 'decimal.js';
import { z } from 'zod';

const MAX_TEXT = 40;

export class Invoice {
  readonly text: string;
  readonly net: Decimal;

  constructor(text: string, net: Decimal) {
    this.text = text;
    this.net = net;
  }
}

export const InvoiceLine = z
  .object({ text: z.string().max(MAX_TEXT), net: z.string().regex(/^\d+\.\d\d$/) })
  .transform(({ text, net }) => new Invoice(text, new Decimal(net)));
