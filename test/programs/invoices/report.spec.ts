// Both Vitest and Jest run this, with their globals.
import { writeFileSync } from 'node:fs';
import { report } from './src/report.ts';

test('the report', async () => {
  const result = await report('invoices.jsonl', process.env.RUNNER);
  expect(result.rows).toHaveLength(2);
  writeFileSync(`${process.env.RUNNER}.json`, JSON.stringify(result));
}, 100_000);
