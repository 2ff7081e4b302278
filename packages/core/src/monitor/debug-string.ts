import { descriptorOf, inputOf } from '../operators/table.js';
import type { CacheView } from '../persistence/caches.js';
import type { StoredRdds } from '../persistence/states.js';
import { expectedLayouts } from '../plan/layout.js';
import type { PlanNode } from '../plan/node.js';
import { StorageLevel } from '../storage/storage-level.js';
import { formatSize } from '../support/size.js';
import { readersBelow, readsLine } from './reads-line.js';

/** Beyond this, further shuffles are not indented further. */
const MAX_INDENT = 200;

/** One line: an RDD's kind, its id, where it was made and how it is stored. */
export function summaryOf(node: PlanNode, stored: StoredRdds): string {
  const level = stored.cacheOf(node) ? ` [${stored.levelOf(node)}]` : '';
  return `${describeNode(node)}${level}${stored.checkpointOf(node) === 'committed' ? ' [checkpointed]' : ''}`;
}

/** Such as `words MapPartitionsRDD[3] at map at job.js:12`. */
function describeNode(node: PlanNode): string {
  const name = node.name ?? inputOf(node.operator)?.name;
  const { className } = descriptorOf(node.operator);
  return `${name ? `${name} ` : ''}${className}[${node.id}] at ${node.definition.operation} at ${node.site}`;
}

/** The lineage in Spark's layout. An RDD that appears again is not followed again. */
export function debugString(root: PlanNode, stored: StoredRdds): string {
  const layoutOf = expectedLayouts(root);
  const lines: string[] = [];
  const followed = new Set<PlanNode>();
  const stack = [{ node: root, prefix: '', startsStage: true, isLast: true, readers: [] as PlanNode[] }];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { node, startsStage, isLast, readers } = next;
    const { partitions, wide } = layoutOf(node);
    const level = stored.levelOf(node);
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
    lines.push(`${lead}${describeNode(node)} [${level.equals(StorageLevel.NONE) ? '' : level.description}]`);
    const cache = stored.cacheOf(node);
    const reads = readsLine(node, stored, readers);
    for (const detail of [storageLine(cache), reads && `Reads: ${reads}`])
      if (detail) lines.push(`${prefix}${node === root ? ' ' : ''}    ${detail}`);
    if (followed.has(node)) continue;
    followed.add(node);
    const below = readersBelow(node, cache || stored.checkpointOf(node) === 'pending' ? [] : readers);
    for (let index = node.parents.length - 1; index >= 0; index--) {
      stack.push({
        node: node.parents[index],
        prefix,
        startsStage: wide[index],
        isLast: index === node.parents.length - 1,
        readers: wide[index] ? [] : below,
      });
    }
  }
  return lines.join('\n');
}

function storageLine(cache: CacheView | undefined): string | undefined {
  const count = cache?.blocks.partitions.length ?? 0;
  if (!cache || count === 0) return undefined;
  const { memSize, diskSize, offHeapSize } = cache.blocks.sizes();
  const offHeap = offHeapSize > 0 ? `; OffHeapSize: ${formatSize(offHeapSize)}` : '';
  return `CachedPartitions: ${count}; MemorySize: ${formatSize(memSize)}; DiskSize: ${formatSize(diskSize)}${offHeap}`;
}
