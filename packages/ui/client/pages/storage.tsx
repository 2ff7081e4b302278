import type { CacheDetails, CacheSummary } from '../../src/api/types.js';
import { useApi } from '../api/answers.js';
import { count, duration, orNothing, percent, size, sum } from '../format.js';
import { Advice } from '../parts/advice.js';
import { Card, Empty, Figures, Heading, Meter } from '../parts/layout.js';
import { PartitionMap } from '../parts/partition-map.js';
import { type Column, figure, Table } from '../parts/table.js';

const COLUMNS: Column<CacheSummary>[] = [
  { title: 'RDD', value: ({ id }) => id },
  {
    title: 'Name',
    kind: 'name',
    value: ({ name }) => name,
    show: ({ id, name }) => <a href={`#/storage/${id}`}>{name}</a>,
  },
  {
    title: 'Storage Level',
    value: ({ storageLevel }) => storageLevel,
    show: (rdd) => (
      <>
        <code title={rdd.storageLevelDescription}>{rdd.storageLevel}</code>
        {rdd.isFreed && <small class="muted"> freed</small>}
      </>
    ),
  },
  {
    ...figure('Cached Partitions', (rdd) => rdd.numCachedPartitions),
    show: (rdd) => `${count(rdd.numCachedPartitions)} / ${count(rdd.numPartitions)}`,
  },
  {
    title: 'Fraction Cached',
    value: (rdd) => rdd.numCachedPartitions / (rdd.numPartitions || 1),
    show: ({ numCachedPartitions: part, numPartitions: whole }) => (
      <Meter part={part} whole={whole} tone="cached">
        {percent(part, whole)}
      </Meter>
    ),
  },
  figure('In Memory', (rdd) => rdd.memSize, size),
  figure('On Disk', (rdd) => rdd.diskSize, size),
  figure('Off-Heap', (rdd) => rdd.offHeapSize, size),
  figure('Hits', (rdd) => rdd.hits),
  figure('Evictions', (rdd) => rdd.evictions),
  figure('Time Saved', (rdd) => rdd.timeSavedMs, duration),
];

export function StoragePage() {
  const rdds = useApi<CacheSummary[]>('storage');
  if (!rdds) return null;
  const bytes = (rdd: CacheSummary): number => rdd.memSize + rdd.diskSize + rdd.offHeapSize;
  const [largest] = rdds.toSorted((a, b) => bytes(b) - bytes(a));
  return (
    <>
      <Heading title="Storage" />
      <Figures
        of={storageFigures(
          rdds,
          rdds.filter(({ isFreed }) => !isFreed),
        )}
      />
      <Advice />
      <Card title="Persisted RDDs">
        {rdds.length === 0 ? (
          <Empty>
            Nothing is cached. Call <code>cache()</code> or <code>persist()</code> on an RDD, then run an action on it.
          </Empty>
        ) : (
          <Table name="RDDs" rows={rdds} columns={COLUMNS} keyOf={({ id }) => id} />
        )}
      </Card>
      {largest && <LargestMap key={largest.id} id={largest.id} />}
    </>
  );
}

/** Only the `held` ones count for the sizes. */
export function storageFigures(rdds: CacheSummary[], held = rdds): Record<string, string> {
  const total = (field: 'hits' | 'misses' | 'evictions' | 'timeSavedMs'): number => sum(rdds, (rdd) => rdd[field]);
  const sizeIn = (field: 'memSize' | 'diskSize' | 'offHeapSize'): string => size(sum(held, (rdd) => rdd[field]));
  return {
    'In Memory': sizeIn('memSize'),
    'On Disk': sizeIn('diskSize'),
    'Off-Heap': sizeIn('offHeapSize'),
    'Hits / Misses': `${count(total('hits'))} / ${count(total('misses'))}`,
    Evictions: count(total('evictions')),
    'Time Saved': orNothing(total('timeSavedMs'), duration),
  };
}

function LargestMap({ id }: { id: number }) {
  const rdd = useApi<CacheDetails>(`storage/${id}`);
  return rdd ? <PartitionMap rdd={rdd} title={`Partitions of the largest: ${rdd.name}`} /> : null;
}
