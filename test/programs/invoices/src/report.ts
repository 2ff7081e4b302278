import { createContext } from 'afterglow-rdd';
import { Decimal } from 'decimal.js';
import _ from 'lodash';
import { z } from 'zod';
import { classify } from './classify.ts';
import { Invoice, InvoiceLine } from './invoice.ts';
import { log } from './log.ts';
import { decimals, setup, withTax } from './money.ts';

const LARGE = new Decimal('100');
const euros = new Intl.NumberFormat('en', { style: 'currency', currency: 'EUR' });
const titleOf = _.memoize((category: string) => _.startCase(category));
const Row = z.object({ title: z.string().min(1), total: z.string() });

export async function report(input: string, checkpoints: string): Promise<Record<string, unknown>> {
  const warnings: string[] = [];
  setup();
  const sc = await createContext({
    executors: 1,
    setup,
    types: [decimals],
    onWarning: ({ code, message }) => code !== 'REUSE' && warnings.push(message),
  });
  try {
    await sc.setCheckpointDir(checkpoints);
    const invoices = sc
      .jsonLines(input)
      .flatMap((line) => {
        const { data } = InvoiceLine.safeParse(line);
        if (!data) log.warn({ line }, 'not an invoice');
        return data ? [data] : [];
      })
      .persist('DISK_ONLY');
    const rows = await invoices
      .mapAsync(async ({ text, net }): Promise<[string, Decimal]> => [await classify(text), withTax(net)], {
        memo: 'categories',
      })
      .reduceByKey((a, b) => a.plus(b), 2)
      .checkpoint({ name: 'totals' })
      .map(([category, total]) => Row.parse({ title: titleOf(category), total: euros.format(total.toNumber()) }))
      .sortBy(({ title }) => title)
      .collect();
    const large = await invoices.filter(({ net }) => net.gte(LARGE)).collect();
    return {
      rows,
      large: large.map((invoice) => invoice instanceof Invoice && invoice.net.toFixed(2)),
      distinctAmounts: await invoices
        .map(({ net }) => net)
        .distinct()
        .count(),
      warnings,
    };
  } finally {
    await sc.stop();
  }
}
