// Operators that regroup records between partitions.
import { allIfAny, asMany } from './demand.js';
import type { Descriptor, NoFields } from './descriptor.js';
import { type Layout, samePartitions } from './layout.js';

/** A shuffle writes a segment for each pair of partitions, so it does not inherit thousands of them. */
const MAX_INHERITED_PARTITIONS = 200;

/** How the values of a key are merged. The parcel holds the functions that `Combiner` lists for the mode. */
export type Combining = { mode: 'reduce' | 'aggregate' | 'combine'; code: string } | { mode: 'first' };

export interface ShuffleOperators {
  partitionBy: NoFields;
  repartition: NoFields;
  groupByKey: NoFields;
  cogroup: NoFields;
  combineByKey: Combining;
  /** `sortBy` makes pairs of its own and then drops their keys, so it need not keep them whole. */
  sortByKey: { ascending: boolean; keepsPairs: boolean };
}

/** How the map tasks deal their records to the reducers. */
export interface MapSide {
  partitioning: { by: 'hash' } | { by: 'turn' } | { by: 'range'; ascending: boolean };
  combining: Combining | undefined;
  /** Whether each pair comes out as the record that went in, and not only its key and its value. */
  keepsPairs: boolean;
}

export interface ShuffleDescriptor<Fields> extends Descriptor<Fields> {
  mapSide(operator: Fields): MapSide;
}

const BY_HASH: MapSide = { partitioning: { by: 'hash' }, combining: undefined, keepsPairs: false };

const SHUFFLED = {
  className: 'ShuffledRDD',
  inputs: samePartitions,
  readsParentsTogether: false,
  prerequisite: 'none',
  dependsOn: 'input',
} as const;

export const SHUFFLE_OPERATORS: { [Kind in keyof ShuffleOperators]: ShuffleDescriptor<ShuffleOperators[Kind]> } = {
  partitionBy: {
    ...SHUFFLED,
    layout: byKey,
    mapSide: () => ({ ...BY_HASH, keepsPairs: true }),
    demandOnInput: asMany,
    fields: {},
  },
  repartition: {
    ...SHUFFLED,
    layout: alwaysShuffled,
    mapSide: () => ({ partitioning: { by: 'turn' }, combining: undefined, keepsPairs: false }),
    demandOnInput: asMany,
    fields: {},
  },
  groupByKey: { ...SHUFFLED, layout: byKey, mapSide: () => BY_HASH, demandOnInput: allIfAny, fields: {} },
  cogroup: {
    ...SHUFFLED,
    className: 'CoGroupedRDD',
    layout: byKey,
    mapSide: () => BY_HASH,
    demandOnInput: allIfAny,
    fields: {},
  },
  combineByKey: {
    ...SHUFFLED,
    layout: byKey,
    mapSide: (combining) => ({ ...BY_HASH, combining }),
    demandOnInput: allIfAny,
    fields: { mode: 'setting', code: 'function' },
  },
  sortByKey: {
    ...SHUFFLED,
    layout: alwaysShuffled,
    mapSide: ({ ascending, keepsPairs }) => ({
      partitioning: { by: 'range', ascending },
      combining: undefined,
      keepsPairs,
    }),
    demandOnInput: asMany,
    // What `keepsPairs` changes shows in the bytes of the shuffle, which count.
    fields: { ascending: 'setting', keepsPairs: 'ignored' },
  },
};

/** A parent that is partitioned alike already is not shuffled. */
function byKey(_: unknown, parents: Layout[], wanted: number | undefined): Layout {
  const partitions = wanted ?? inheritedPartitions(parents);
  return { partitions, hashed: true, wide: parents.map((each) => !each.hashed || each.partitions !== partitions) };
}

function alwaysShuffled(_: unknown, parents: Layout[], wanted: number | undefined): Layout {
  return { partitions: wanted ?? inheritedPartitions(parents), hashed: false, wide: [true] };
}

function inheritedPartitions(parents: Layout[]): number {
  const hashed = parents.filter((parent) => parent.hashed);
  const most = Math.max(1, ...(hashed.length > 0 ? hashed : parents).map((parent) => parent.partitions));
  return hashed.length > 0 ? most : Math.min(most, MAX_INHERITED_PARTITIONS);
}
