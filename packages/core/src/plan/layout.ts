import { AfterglowError } from '../support/errors.js';
import type { Layout, NodeDefinition } from './node.js';

export const MAX_PARTITIONS = 1_000_000;
/** A shuffle writes a segment for each pair of partitions, so it does not inherit thousands of them. */
const MAX_INHERITED_PARTITIONS = 200;

/** How an RDD is partitioned, given how its parents are. `splits` is the number of splits of a file source. */
export function layoutOf(definition: NodeDefinition, parents: Layout[], splits: number): Layout {
  const { operator, partitions: wanted } = definition;
  const [first, second] = parents;
  const narrow = (partitions: number, hashed = false): Layout => ({
    partitions,
    hashed,
    wide: parents.map(() => false),
  });
  const inherited = (): number => {
    const hashed = parents.filter((parent) => parent.hashed);
    const most = Math.max(1, ...(hashed.length > 0 ? hashed : parents).map((parent) => parent.partitions));
    return wanted ?? (hashed.length > 0 ? most : Math.min(most, MAX_INHERITED_PARTITIONS));
  };

  switch (operator.kind) {
    case 'files':
      return narrow(splits);
    case 'parallelize':
    case 'range':
    case 'checkpoint':
    case 'forgotten':
      return narrow(wanted ?? 0, definition.hashed);
    case 'identity':
    case 'filter':
    case 'mapValues':
    case 'flatMapValues':
    case 'sample':
    case 'sampleWithReplacement':
      return narrow(first.partitions, first.hashed);
    case 'union':
      return narrow(parents.reduce((sum, parent) => sum + parent.partitions, 0));
    case 'coalesce':
      return narrow(Math.min(wanted ?? 1, first.partitions));
    case 'cartesian':
      return narrow(first.partitions * second.partitions);
    case 'repartition':
    case 'sortByKey':
      return { partitions: inherited(), hashed: false, wide: [true] };
    case 'partitionBy':
    case 'combineByKey':
    case 'groupByKey':
    case 'cogroup': {
      const partitions = inherited();
      return {
        partitions,
        hashed: true,
        wide: parents.map((parent) => !parent.hashed || parent.partitions !== partitions),
      };
    }
    default:
      return narrow(first.partitions);
  }
}

/** What can be checked only once every number of partitions is known. */
export function checkLayout(
  { operator }: NodeDefinition,
  { partitions }: Layout,
  parents: Layout[],
  label: string,
): void {
  if (operator.kind === 'zip' && parents[0].partitions !== parents[1].partitions) {
    throw new AfterglowError(
      'ZIP_MISMATCH',
      `zip() needs RDDs with the same number of partitions, but those of ${label} have ${parents[0].partitions} and ${parents[1].partitions}. ` +
        'Derive one from the other with map(), or join them on zipWithIndex().',
    );
  }
  if (partitions > MAX_PARTITIONS) {
    const message = `${label} has ${partitions} partitions, and the limit is ${MAX_PARTITIONS}. Use coalesce() on its inputs.`;
    throw new AfterglowError('LIMIT_EXCEEDED', message);
  }
}
