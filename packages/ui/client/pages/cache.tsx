import type { CacheDetails, CacheSummary } from '../../src/api/types.js';
import { NOT_FETCHED, useItem } from '../api/use-item.js';
import { count, size } from '../format.js';
import { Advice } from '../parts/advice.js';
import { Card, Figures, Heading, Missing } from '../parts/layout.js';
import { type Block, holderOf, PartitionMap, TIERS } from '../parts/partition-map.js';
import { type Column, figure, Table } from '../parts/table.js';
import { storageFigures } from './storage.js';

const COLUMNS: Column<Block>[] = [
  { title: 'Partition', value: ({ partition }) => partition },
  { title: 'Tier', value: ({ tier }) => tier, show: ({ tier }) => <span class={`status ${tier}`}>{TIERS[tier]}</span> },
  { title: 'Held By', value: holderOf },
  figure('Size', (block) => block.size, size),
];

export function CachePage({ id }: { id: string }) {
  const { item: rdd, details } = useItem<CacheDetails, CacheSummary>('storage', id);
  if (rdd === undefined) return null;
  if (rdd === null)
    return <Missing title={`RDD ${id}`}>It is not persisted now, or no action has used it yet.</Missing>;
  const cached = `${count(rdd.numCachedPartitions)} / ${count(rdd.numPartitions)}`;
  return (
    <>
      <Heading kind={`RDD ${rdd.id}`} title={rdd.name}>
        <code>{rdd.storageLevel}</code>
        <span class="muted">{rdd.storageLevelDescription}</span>
        {rdd.isFreed && <span class="muted">Freed before the run's end. These are its last figures.</span>}
      </Heading>
      <Figures of={{ 'Cached Partitions': cached, ...storageFigures([rdd]) }} />
      <Advice rddId={rdd.id} />
      {details ? (
        <PartitionMap rdd={details} title="Partitions" />
      ) : (
        <Missing title="Partitions">{NOT_FETCHED}</Missing>
      )}
      {details && details.blocks.length > 0 && (
        <Card title="Blocks">
          <Table
            name="blocks"
            rows={details.blocks}
            columns={COLUMNS}
            keyOf={(block) => `${block.partition}/${block.tier}/${block.executorId}`}
          />
        </Card>
      )}
    </>
  );
}
