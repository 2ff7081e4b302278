/** What some work took: the time of its tasks, and its calls of `mapAsync` and `mapBatches`. Plain JSON. */
export type Cost = readonly [ms: number, calls: number];

export const NO_COST: Cost = [0, 0];

export function sumOfCosts(costs: (Cost | undefined)[]): Cost {
  return costs.reduce<Cost>(([ms, calls], more = NO_COST) => [ms + more[0], calls + more[1]], NO_COST);
}
