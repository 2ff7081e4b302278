// Operators that make a partition from several partitions, of one parent or more, with no shuffle.
import { AfterglowError } from '../support/errors.js';
import { locateIn } from '../support/search.js';
import { shareStart } from '../support/shares.js';
import { allOrUnknown, asMany } from './demand.js';
import type { Descriptors, NoFields } from './descriptor.js';
import { narrow, samePartitions } from './layout.js';

export interface CombinationOperators {
  union: NoFields;
  coalesce: NoFields;
  zip: NoFields;
  cartesian: NoFields;
}

export const COMBINATION_OPERATORS: Descriptors<CombinationOperators> = {
  union: {
    className: 'UnionRDD',
    layout: (_, parents) =>
      narrow(
        parents,
        parents.reduce((sum, { partitions }) => sum + partitions, 0),
      ),
    inputs: (partition, { inputEnds }) => [locateIn(inputEnds, partition)],
    readsParentsTogether: false,
    demandOnInput: asMany,
    prerequisite: 'none',
    fields: {},
    dependsOn: 'nothing',
  },

  coalesce: {
    className: 'CoalescedRDD',
    layout: (_, parents, wanted = 1) => narrow(parents, Math.min(wanted, parents[0].partitions)),
    inputs(partition, { partitions, inputEnds }) {
      const [first, end] = [partition, partition + 1].map((share) => shareStart(inputEnds[0], partitions, share));
      return Array.from({ length: end - first }, (_, i) => [0, first + i]);
    },
    readsParentsTogether: false,
    demandOnInput: allOrUnknown,
    prerequisite: 'none',
    fields: {},
    dependsOn: 'input',
  },

  zip: {
    className: 'ZippedPartitionsRDD',
    layout: (_, parents) => narrow(parents, parents[0].partitions),
    checkParents([left, right], label) {
      if (left.partitions === right.partitions) return;
      throw new AfterglowError(
        'ZIP_MISMATCH',
        `zip() needs RDDs with the same number of partitions, but those of ${label} have ${left.partitions} and ${right.partitions}. ` +
          'Derive one RDD from the other with map(), or join them on zipWithIndex().',
      );
    },
    inputs: samePartitions,
    readsParentsTogether: true,
    demandOnInput: asMany,
    prerequisite: 'none',
    fields: {},
    dependsOn: 'input',
  },

  cartesian: {
    className: 'CartesianRDD',
    layout: (_, parents) => narrow(parents, parents[0].partitions * parents[1].partitions),
    inputs(partition, { inputEnds }) {
      const right = inputEnds[1] - inputEnds[0];
      return [
        [0, Math.floor(partition / right)],
        [1, partition % right],
      ];
    },
    readsParentsTogether: false,
    demandOnInput: allOrUnknown,
    prerequisite: 'none',
    fields: {},
    dependsOn: 'input',
  },
};
