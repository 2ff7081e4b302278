/** How often each fault and each outcome has come up. */
export const tally = {};

export function count(what) {
  tally[what] = (tally[what] ?? 0) + 1;
}
