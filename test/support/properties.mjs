import fc from 'fast-check';

/** A share of a property's cases: the first half by default. `AFTERGLOW_TEST_CASES=1` tries all, and 10 tries ten times as many. */
export const cases = (count) => Math.ceil(count * Number(process.env.AFTERGLOW_TEST_CASES ?? 0.5));

/** Makes `check(numRuns, ...arbitraries, predicate)`, which tries the same cases each time. */
export const checker =
  (options) =>
  (numRuns, ...parts) =>
    fc.assert(fc.asyncProperty(...parts), { seed: 20_261_225, numRuns: cases(numRuns), ...options });

export const check = checker();
