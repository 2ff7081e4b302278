// What has to exist before an RDD's partitions can be computed: shuffle output, sort bounds, counts and so on.
import type { BlockCodec } from '../codec/block-codec.js';
import type { Shuffles } from '../driver/shuffles.js';
import type { Descriptor } from '../operators/descriptor.js';
import type { MapSide } from '../operators/shuffle.js';
import { descriptorOf, isShuffle, mapSideOf } from '../operators/table.js';
import type { Persistence } from '../persistence/persistence.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { missingOutputs, type Shuffle } from '../plan/shuffle.js';
import type { ShuffleSink, Sink, SinkKind, TaskResult } from '../protocol/sinks.js';
import { chooseBounds, type KeySample } from '../shuffle/range-bounds.js';
import type { FileInput } from '../sources/file-input.js';
import { ignore } from '../support/async.js';
import { AfterglowError } from '../support/errors.js';
import { endsOf } from '../support/search.js';
import { indices } from '../support/shares.js';
import { neededPartitions } from './needed-partitions.js';
import type { StageRequest, StageResults } from './scheduling.js';

/** What a prerequisite needs from its job. */
export interface Runner {
  readonly codec: BlockCodec;
  readonly shuffles: Pick<Shuffles, 'of' | 'add'>;
  readonly persistence: Pick<Persistence, 'stored' | 'needsLookUp' | 'lookUp' | 'keptOutputsOf'>;
  readonly signal: AbortSignal;
  /** Runs one stage. Resolves to false if the job has to plan again. */
  runStage<K extends SinkKind>(name: string, request: StageRequest<K>): Promise<boolean>;
  /** Runs a whole RDD, with all that it needs. */
  run<K extends SinkKind>(node: PlanNode, sink: Sink<K>, partitions?: number[]): Promise<TaskResult<K>[]>;
  /** Shares work that is in progress between the parts of a job that run at once. */
  once(key: string, work: () => Promise<void>): Promise<void>;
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

/** For each kind that a descriptor can name: what is still to be done, if anything. */
const UNMET: Record<
  Descriptor<unknown>['prerequisite'],
  (node: PlanNode, runner: Runner, root: PlanNode) => Prerequisite[]
> = {
  none: () => [],
  offsets: (node, runner) =>
    node.offsets ? [] : [always(() => runner.once(`offsets/${node.id}`, () => countOffsets(node, runner)))],
  scan(node, runner, root) {
    const input = node.operator.kind === 'files' ? node.operator.input : undefined;
    // A file whose partitions are all reused is not read at all.
    const meet = (files: FileInput): Promise<boolean> =>
      scan(node, files, neededPartitions(root, node, runner.persistence), runner);
    return input && !input.isScanned ? [{ meet: () => meet(input) }] : [];
  },
};

/** In the order in which they can be met. */
export function prerequisitesOf(root: PlanNode, runner: Runner): Prerequisite[] {
  const { persistence } = runner;
  const needs: Prerequisite[] = [];
  for (const node of lineageOf([root], (each) => persistence.stored.neededParents(each))) {
    if (!persistence.stored.isStored(node))
      needs.push(
        ...unwrittenShuffles(node, runner),
        ...UNMET[descriptorOf(node.operator).prerequisite](node, runner, root),
      );
    if (persistence.needsLookUp(node)) needs.push(always(() => runner.wait(persistence.lookUp(node, runner.signal))));
  }
  return needs;
}

function always(meet: () => Promise<void>): Prerequisite {
  return { meet: () => meet().then(() => true) };
}

/** For a stage that needs every one of its partitions, so that a task that fails for good fails it. */
function eachResult<K extends SinkKind>(use: (partition: number, result: TaskResult<K>) => void): StageResults<K> {
  return {
    hasEnough: false,
    isCutShort: false,
    add(partition, ending) {
      if (ending instanceof AfterglowError) throw ending;
      use(partition, ending);
    },
  };
}

function unwrittenShuffles(node: PlanNode, runner: Runner): Prerequisite[] {
  const { operator, parents, layout } = node;
  if (!isShuffle(operator)) return [];
  return parents.flatMap((parent, index) => {
    const shuffle = layout.wide[index] ? runner.shuffles.of(node, index) : undefined;
    if (!shuffle || missingOutputs(shuffle).length === 0) return [];
    return { shuffle, meet: () => writeShuffle(node, parent, index, shuffle, mapSideOf(operator), runner) };
  });
}

async function writeShuffle(
  node: PlanNode,
  parent: PlanNode,
  index: number,
  shuffle: Shuffle,
  mapSide: MapSide,
  runner: Runner,
): Promise<boolean> {
  const partitioning = await partitioningOf(mapSide, parent, shuffle, runner);
  // Another job may be writing it. If that one fails, this one takes over.
  while (shuffle.writing) await runner.wait(shuffle.writing);
  const partitions = missingOutputs(shuffle);
  if (shuffle.freed || partitions.length === 0) return !shuffle.freed;

  const outputs = runner.persistence.keptOutputsOf(node, index);
  const writing = runner.runStage(parent.title, {
    node: parent,
    sink: {
      kind: 'shuffle',
      ...mapSide,
      partitioning,
      shuffleId: shuffle.id,
      partitions: shuffle.reducers,
      keeping: outputs?.keeping,
    },
    partitions,
    counted: shuffle.counted,
    results: eachResult<'shuffle'>((partition, { output, kept }) => {
      if (kept) outputs?.written(partition, kept);
      if (!runner.shuffles.add(shuffle, partition, output)) runner.shuffleChanged(node);
    }),
  });
  shuffle.writing = writing.catch(ignore).then(() => {
    shuffle.writing = undefined;
  });
  return (await writing) && missingOutputs(shuffle).length === 0;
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

async function countOffsets(node: PlanNode, runner: Runner): Promise<void> {
  const [parent] = node.parents;
  const counts = await runner.run(parent, { kind: 'count' }, indices(Math.max(0, parent.partitions - 1)));
  node.offsets = [0, ...endsOf(counts.map(({ records }) => records))];
}

async function scan(node: PlanNode, input: FileInput, needed: number[], runner: Runner): Promise<boolean> {
  const partitions = input.toScan(needed);
  const summaries = new Map<number, Uint8Array>();
  const results = eachResult<'scan'>((partition, { bytes }) => summaries.set(partition, bytes));
  const request: StageRequest<'scan'> = { node, sink: { kind: 'scan' }, partitions, counted: new Set(), results };
  if (partitions.length > 0 && !(await runner.runStage(`scan for ${node.title}`, request))) return false;
  await runner.wait(input.addScans(summaries));
  return true;
}
