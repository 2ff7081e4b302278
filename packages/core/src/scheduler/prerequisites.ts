// What has to exist before an RDD's partitions can be computed: shuffle output, sort bounds, counts and so on.
import type { Descriptor } from '../operators/descriptor.js';
import { descriptorOf, isShuffle, mapSideOf } from '../operators/table.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { missingOutputs, type Shuffle } from '../plan/shuffle.js';
import type { FileInput } from '../sources/file-input.js';
import { endsOf } from '../support/search.js';
import { indices } from '../support/shares.js';
import { neededPartitions } from './needed-partitions.js';
import { eachResult, type Runner } from './runner.js';
import type { StageRequest } from './scheduling.js';
import { writeShuffle } from './write-shuffle.js';

export interface Prerequisite {
  shuffle?: Shuffle;
  /** Resolves to false if the job has to plan again. */
  meet(): Promise<boolean>;
}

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
    if (!input || input.isScanned) return [];
    // A file whose partitions are all reused is not read at all.
    return [{ meet: () => scan(node, input, neededPartitions(root, node, runner.persistence), runner) }];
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

function unwrittenShuffles(node: PlanNode, runner: Runner): Prerequisite[] {
  const { operator, parents, layout } = node;
  if (!isShuffle(operator)) return [];
  return parents.flatMap((_, index) => {
    const shuffle = layout.wide[index] ? runner.shuffles.of(node, index) : undefined;
    if (!shuffle || missingOutputs(shuffle).length === 0) return [];
    return { shuffle, meet: () => writeShuffle({ node, index, shuffle, mapSide: mapSideOf(operator) }, runner) };
  });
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
