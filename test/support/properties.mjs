import fc from 'fast-check';

/** Makes `check(numRuns, ...arbitraries, predicate)`, which tries the same cases each time. */
export const checker =
  (options) =>
  (numRuns, ...parts) =>
    fc.assert(fc.asyncProperty(...parts), { seed: 20_261_225, numRuns, ...options });

export const check = checker();
