import { expect, test } from 'vitest';
import { ROOT, resultOf } from '../support/programs.mjs';

test('random jobs under random faults give right answers, and leave nothing behind', { timeout: 180_000 }, async () => {
  const tally = await resultOf(ROOT, ['--expose-gc', 'test/soak/soak.mjs', '--seconds', '10', '--seed', '1']);
  expect(tally['right answers']).toBeGreaterThan(10);
  expect(tally['right nightly answers']).toBeGreaterThan(2);
});
