import type { CacheDetails } from '../../src/api/types.js';
import { compareNames, count, counted, size, sum } from '../format.js';
import { groupBy, type Lane, Lanes, type Mark, ticksUpTo } from './lanes.js';
import { Card, Legend } from './layout.js';

export type Block = CacheDetails['blocks'][number];

export const TIERS = { memory: 'Memory', disk: 'Disk', offHeap: 'Off-heap' };

export function holderOf({ executorId }: Block): string {
  return executorId === undefined ? 'Shared store' : `Executor ${executorId}`;
}

export function PartitionMap({ rdd, title }: { rdd: CacheDetails; title: string }) {
  const { numPartitions, blocks } = rdd;
  const mark = (partition: number, tone: string, text: () => string): Mark => ({
    from: partition / numPartitions,
    to: (partition + 1) / numPartitions,
    row: 0,
    tone,
    describe: () => `Partition ${partition}: ${text()}`,
  });
  const lanes: Lane[] = [...groupBy(blocks, holderOf)]
    .sort(([a], [b]) => compareNames(a, b))
    .map(([label, held]) => ({
      label,
      note: `${counted(held.length, 'block')}, ${size(sum(held, (block) => block.size))}`,
      marks: [...groupBy(held, ({ partition }) => String(partition)).values()].map((copies) => {
        const text = (): string => copies.map((copy) => `${TIERS[copy.tier]}, ${size(copy.size)}`).join('; ');
        // A block that is in memory and on disk is read from memory, which is listed first.
        return mark(copies[0].partition, copies[0].tier, text);
      }),
    }));

  const stored = new Set(blocks.map(({ partition }) => partition));
  const absent = Array.from({ length: numPartitions }, (_, index) => index).filter((each) => !stored.has(each));
  if (absent.length > 0) {
    const marks = absent.map((partition) => mark(partition, 'absent', () => 'not stored'));
    lanes.push({ label: 'Not stored', note: counted(absent.length, 'partition'), marks });
  }
  const ticks = ticksUpTo(Math.max(0, numPartitions - 1)).map((each) => ({
    at: (each + 0.5) / numPartitions,
    label: count(each),
  }));
  return (
    <Card title={title} aside={<Legend of={{ ...TIERS, absent: 'Not stored' }} />}>
      <Lanes lanes={lanes} ticks={ticks} hint="Each column is a partition. Point at one or tap it for its size." />
    </Card>
  );
}
