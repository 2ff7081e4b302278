// What has to exist before an RDD's partitions can be computed: shuffle output, sort bounds, counts and so on.
import type { Driver } from '../driver/driver.js';
import type { Split } from '../files/formats.js';
import { isStored, lineageOf, neededParents } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { missingOutputs, type Shuffle } from '../plan/stored.js';
import type { TaskResult } from '../protocol/messages.js';
import type { MapOutput, ShuffleSink, Sink } from '../protocol/stage.js';
import { lookUp, needsLookUp } from '../reuse/look-up.js';
import { chooseBounds } from '../shuffle/range-bounds.js';
import { ignore } from '../support/async.js';
import { indices } from '../support/shares.js';
import type { StageRequest } from './scheduling.js';

/** What a prerequisite needs from its job. */
export interface Runner {
  readonly driver: Driver;
  /** Runs one stage. Resolves to false if the job has to plan again. */
  runStage(name: string, request: Omit<StageRequest, 'attempts'>): Promise<boolean>;
  /** Runs a whole RDD, with all that it needs. */
  run(node: PlanNode, sink: Sink, partitions?: number[]): Promise<TaskResult[]>;
  /** Shares work that is in progress between the parts of a job that run at once. */
  once<T>(key: string, work: () => Promise<T>): Promise<T>;
  wait<T>(promise: Promise<T>): Promise<T>;
  /** Recomputed output of a shuffle that `node` reads has turned out differently. */
  shuffleChanged(node: PlanNode): void;
}

export interface Prerequisite {
  shuffle?: Shuffle;
  /** Resolves to false if the job has to plan again. */
  meet(): Promise<boolean>;
}

const SAMPLES_PER_RANGE = 100;
const MAX_SAMPLES = 100_000;

/** In the order in which they can be met. */
export function prerequisitesOf(root: PlanNode, runner: Runner): Prerequisite[] {
  const needs: Prerequisite[] = [];
  const always = (meet: () => Promise<void>): Prerequisite => ({ meet: () => meet().then(() => true) });
  for (const node of lineageOf([root], neededParents)) {
    const { operator, definition } = node;
    for (const [index, parent] of isStored(node) ? [] : node.parents.entries()) {
      if (!node.layout.wide[index]) continue;
      const shuffle = node.shuffles[index] ?? runner.driver.shuffles.create(node, parent.partitions);
      node.shuffles[index] = shuffle;
      if (missingOutputs(shuffle).length > 0)
        needs.push({ shuffle, meet: () => writeShuffle(node, parent, shuffle, runner) });
    }
    if (!isStored(node) && operator.kind === 'zipWithIndex' && !node.offsets)
      needs.push(always(() => runner.once(`offsets/${node.id}`, () => countOffsets(node, runner))));
    const splits = operator.kind === 'files' && operator.format.kind === 'csv' ? definition.input?.splits : undefined;
    if (!isStored(node) && splits?.some(({ inQuotes }) => inQuotes === undefined))
      needs.push({ meet: () => scanQuotes(node, splits, runner) });
    if (needsLookUp(node)) needs.push(always(() => runner.wait(lookUp(runner.driver, node, true))));
  }
  return needs;
}

async function writeShuffle(node: PlanNode, parent: PlanNode, shuffle: Shuffle, runner: Runner): Promise<boolean> {
  const { operator } = node;
  if (operator.kind === 'sortByKey' && !shuffle.bounds) {
    const bounds = await runner.once(`bounds/${shuffle.id}`, () => sampleBounds(parent, shuffle.reducers, runner));
    shuffle.bounds ??= bounds;
  }
  // Another job may be writing it. If that one fails, this one takes over.
  while (shuffle.writing) await runner.wait(shuffle.writing);
  const partitions = missingOutputs(shuffle);
  if (shuffle.freed || partitions.length === 0) return !shuffle.freed;

  let partitioning: ShuffleSink['partitioning'] = { by: operator.kind === 'repartition' ? 'turn' : 'hash' };
  if (operator.kind === 'sortByKey')
    partitioning = { by: 'range', bounds: shuffle.bounds as Uint8Array, ascending: operator.ascending };
  const combining = operator.kind === 'combineByKey' ? operator : undefined;
  const keepsPairs = ['partitionBy', 'sortByKey'].includes(node.definition.operation);
  const writing = runner.runStage(parent.title, {
    node: parent,
    sink: { kind: 'shuffle', shuffleId: shuffle.id, partitions: shuffle.reducers, partitioning, combining, keepsPairs },
    partitions,
    counted: shuffle.counted,
    onResult(partition, { mapOutput }) {
      if (!runner.driver.shuffles.add(shuffle, partition, mapOutput as MapOutput)) runner.shuffleChanged(node);
    },
  });
  shuffle.writing = writing.catch(ignore).then(() => {
    shuffle.writing = undefined;
  });
  return (await writing) && missingOutputs(shuffle).length === 0;
}

async function sampleBounds(parent: PlanNode, ranges: number, runner: Runner): Promise<Uint8Array> {
  const { codec } = runner.driver;
  const count = Math.ceil((3 * Math.min(MAX_SAMPLES, SAMPLES_PER_RANGE * ranges)) / Math.max(1, parent.partitions));
  const results = ranges === 1 ? [] : await runner.run(parent, { kind: 'sampleKeys', count });
  const samples = await Promise.all(results.map(async ({ bytes }) => (await codec.decode(bytes as Uint8Array))[0]));
  return codec.encode(chooseBounds(samples as Parameters<typeof chooseBounds>[0], ranges));
}

async function countOffsets(node: PlanNode, runner: Runner): Promise<void> {
  const [parent] = node.parents;
  const counts = await runner.run(parent, { kind: 'count' }, indices(Math.max(0, parent.partitions - 1)));
  const offsets = [0];
  for (const { count = 0 } of counts) offsets.push((offsets.at(-1) as number) + count);
  node.offsets = offsets;
}

/** Each split is scanned for how it ends if it starts outside quotes (bit 0) or inside (bit 1). Then the true starts follow in turn. */
async function scanQuotes(node: PlanNode, splits: Split[], runner: Runner): Promise<boolean> {
  const endings = new Map<number, number>();
  const partitions = indices(splits.length - 1).filter((index) => splits[index + 1].inQuotes === undefined);
  const onResult = (partition: number, { count = 0 }: TaskResult): void => void endings.set(partition, count);
  const request = { node, sink: { kind: 'scanQuotes' } as const, partitions, counted: new Set<number>(), onResult };
  if (partitions.length > 0 && !(await runner.runStage(`scan for ${node.title}`, request))) return false;
  for (const index of partitions)
    splits[index + 1].inQuotes = ((endings.get(index) ?? 0) & (splits[index].inQuotes ? 2 : 1)) !== 0;
  return true;
}
