import type { Operator } from '../protocol/operators.js';
import { StorageLevel } from '../storage/storage-level.js';
import { formatSize } from '../support/size.js';
import type { Layout, PlanNode } from './node.js';
import { cachedPartitions, cacheSizes } from './stored.js';

/** Spark's names for the same kinds of RDD. All others are a `MapPartitionsRDD`. */
const CLASS_NAMES: Partial<Record<Operator['kind'], string>> = {
  parallelize: 'ParallelCollectionRDD',
  range: 'ParallelCollectionRDD',
  files: 'FileRDD',
  checkpoint: 'ReliableCheckpointRDD',
  forgotten: 'LocalCheckpointRDD',
  union: 'UnionRDD',
  coalesce: 'CoalescedRDD',
  zip: 'ZippedPartitionsRDD',
  zipWithIndex: 'ZippedWithIndexRDD',
  cartesian: 'CartesianRDD',
  cogroup: 'CoGroupedRDD',
  partitionBy: 'ShuffledRDD',
  repartition: 'ShuffledRDD',
  combineByKey: 'ShuffledRDD',
  groupByKey: 'ShuffledRDD',
  sortByKey: 'ShuffledRDD',
};

/** Beyond this, further shuffles are not indented further. */
const MAX_INDENT = 200;

/** One line, such as `words MapPartitionsRDD[3] at map at job.js:12`. */
export function describeNode(node: PlanNode): string {
  const name = node.name ?? node.definition.input?.paths.join(',');
  const className = CLASS_NAMES[node.operator.kind] ?? 'MapPartitionsRDD';
  return `${name ? `${name} ` : ''}${className}[${node.id}] at ${node.definition.operation} at ${node.site}`;
}

/** The lineage in Spark's layout. An RDD that appears again is not followed again. */
export function debugString(root: PlanNode, layouts: Map<PlanNode, Layout>): string {
  const lines: string[] = [];
  const followed = new Set<PlanNode>();
  const stack = [{ node: root, prefix: '', startsStage: true, isLast: true }];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { node, startsStage, isLast } = next;
    const { partitions, wide } = layouts.get(node) as Layout;
    let { prefix } = next;
    let lead = prefix;
    if (startsStage) {
      const count = `(${Number.isNaN(partitions) ? '?' : partitions})`;
      const before = Math.floor((count.length - 1) / 2);
      const margin = prefix.replace(/\|\s+$/, '').slice(0, MAX_INDENT);
      const bar = `${' '.repeat(before)}|${' '.repeat(count.length - before)}`;
      lead = node === root ? `${count} ` : `${margin}+-${count} `;
      prefix = node === root ? bar : `${margin}${isLast ? '  ' : '| '}${bar}`;
    }
    lines.push(`${lead}${describeNode(node)} [${node.level.equals(StorageLevel.NONE) ? '' : node.level.description}]`);
    const storage = storageLine(node);
    if (storage) lines.push(`${prefix}${node === root ? ' ' : ''}    ${storage}`);
    if (followed.has(node)) continue;
    followed.add(node);
    for (let index = node.parents.length - 1; index >= 0; index--) {
      stack.push({
        node: node.parents[index],
        prefix,
        startsStage: wide[index],
        isLast: index === node.parents.length - 1,
      });
    }
  }
  return lines.join('\n');
}

function storageLine({ cache }: PlanNode): string | undefined {
  const count = cache ? cachedPartitions(cache).length : 0;
  if (!cache || count === 0) return undefined;
  const { memSize, diskSize, offHeapSize } = cacheSizes(cache);
  const offHeap = offHeapSize > 0 ? `; OffHeapSize: ${formatSize(offHeapSize)}` : '';
  return `CachedPartitions: ${count}; MemorySize: ${formatSize(memSize)}; DiskSize: ${formatSize(diskSize)}${offHeap}`;
}
