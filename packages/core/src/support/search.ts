/** The first index below `length` that passes `test`, or `length`. All later indices must pass it too. */
export function firstIndexWhere(length: number, test: (index: number) => boolean): number {
  let low = 0;
  for (let high = length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (test(middle)) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Where each of several runs ends, when runs of these lengths are laid one after another. */
export function endsOf(lengths: number[]): number[] {
  let end = 0;
  return lengths.map((length) => (end += length));
}

/** The run that holds `position`, given where each ends, and the position within that run. */
export function locateIn(ends: number[], position: number): [run: number, position: number] {
  const run = firstIndexWhere(ends.length, (index) => ends[index] > position);
  return [run, position - (ends[run - 1] ?? 0)];
}
