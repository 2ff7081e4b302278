// Runs the map side of a shuffle.
import type { MapSide } from '../operators/shuffle.js';
import type { PlanNode } from '../plan/node.js';
import { missingOutputs, type Shuffle, useMerged } from '../plan/shuffle.js';
import type { Keeping, Shuffled, ShuffleSink } from '../protocol/sinks.js';
import { chooseBounds, type KeySample } from '../shuffle/range-bounds.js';
import { ignore } from '../support/async.js';
import { eachResult, type Runner } from './runner.js';

const SAMPLES_PER_RANGE = 100;
const MAX_SAMPLES = 100_000;

/** The shuffle by which `node` reads its parent number `index`. */
export interface ShuffleToWrite {
  node: PlanNode;
  index: number;
  shuffle: Shuffle;
  mapSide: MapSide;
}

/** Resolves to false if the job has to plan again. */
export async function writeShuffle(target: ShuffleToWrite, runner: Runner): Promise<boolean> {
  const { node, index, shuffle, mapSide } = target;
  const partitioning = await partitioningOf(mapSide, node.parents[index], shuffle, runner);
  // Another job may be writing it. If that one fails, this one takes over.
  while (shuffle.writing) await runner.wait(shuffle.writing);
  if (shuffle.freed || missingOutputs(shuffle).length === 0) return !shuffle.freed;

  const writing = writeMissing(target, partitioning, runner);
  shuffle.writing = writing.catch(ignore).then(() => {
    shuffle.writing = undefined;
  });
  return (await writing) && missingOutputs(shuffle).length === 0;
}

async function writeMissing(
  { node, index, shuffle, mapSide }: ShuffleToWrite,
  partitioning: ShuffleSink['partitioning'],
  runner: Runner,
): Promise<boolean> {
  const parent = node.parents[index];
  const kept = runner.persistence.keptOutputsOf(node, index);
  const runMapTasks = (
    partitions: number[],
    keeping: Keeping | undefined,
    use: (partition: number, result: Shuffled) => void,
  ): Promise<boolean> =>
    runner.runStage(parent.title, {
      node: parent,
      sink: { kind: 'shuffle', ...mapSide, partitioning, shuffleId: shuffle.id, partitions: shuffle.reducers, keeping },
      partitions,
      counted: shuffle.counted,
      results: eachResult<'shuffle'>((partition, result) => {
        if (!runner.shuffles.add(shuffle, partition, result.output)) runner.shuffleChanged(node);
        use(partition, result);
      }),
    });

  // Once a shuffle has some output, it has to be divided among the map partitions in the same way for good.
  const merged = shuffle.digests.length === 0 ? kept?.merged : shuffle.merged;
  if (merged && !shuffle.outputs[0] && !(await runMapTasks([0], merged.keeping, () => useMerged(shuffle, merged))))
    return false;
  const rest = missingOutputs(shuffle).filter((partition) => partition >= (merged?.count ?? 0));
  const keep = (partition: number, { kept: receipt, cost }: Shuffled): void => {
    if (receipt) kept?.written(partition, receipt, cost);
    else shuffle.costs[partition] = cost;
  };
  if (rest.length > 0 && !(await runMapTasks(rest, kept?.keeping, keep))) return false;

  const { combining } = mapSide;
  const merge = combining && kept?.toMerge();
  if (!merge) return true;
  return runner.runStage(`merge for ${node.title}`, {
    node: parent,
    sink: { kind: 'merge', combining, keeping: merge.keeping },
    partitions: [0],
    counted: new Set(),
    results: eachResult<'merge'>((_, { receipt }) => receipt && merge.done(receipt)),
  });
}

async function partitioningOf(
  { partitioning }: MapSide,
  parent: PlanNode,
  shuffle: Shuffle,
  runner: Runner,
): Promise<ShuffleSink['partitioning']> {
  if (partitioning.by !== 'range') return partitioning;
  while (!shuffle.bounds) await runner.once(`bounds/${shuffle.id}`, () => sampleBounds(parent, shuffle, runner));
  return { ...partitioning, bounds: shuffle.bounds };
}

async function sampleBounds(parent: PlanNode, shuffle: Shuffle, runner: Runner): Promise<void> {
  const { codec } = runner;
  const ranges = shuffle.reducers;
  const count = Math.ceil((3 * Math.min(MAX_SAMPLES, SAMPLES_PER_RANGE * ranges)) / Math.max(1, parent.partitions));
  const results = ranges === 1 ? [] : await runner.run(parent, { kind: 'sampleKeys', count });
  const samples = await Promise.all(results.map(({ bytes }) => codec.decodeOne<KeySample>(bytes)));
  // Another job may have chosen them meanwhile, and written output by them.
  shuffle.bounds ??= codec.encode(chooseBounds(samples, ranges));
}
