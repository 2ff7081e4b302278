// From the plan to what executors are told. Nothing here changes anything.
import type { Slice } from '../operators/source.js';
import { descriptorOf, fieldsOf } from '../operators/table.js';
import type { StoredRdds } from '../persistence/states.js';
import { lineageOf, narrowParents } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import type { Sink } from '../protocol/sinks.js';
import { type Stage, type Step, type StepOperator, TIMED_EVERY } from '../protocol/stage.js';
import { endsOf } from '../support/search.js';

/** Smaller slices are sent with the stage, which saves each task a message. */
const MAX_INLINE_BYTES = 1024 * 1024;

/** The RDDs of one stage. */
export interface StageNodes {
  last: PlanNode;
  /** All that a task could need, back to the sources and shuffles. Parents first. */
  all: PlanNode[];
  /** Those that its tasks compute or read, given what is stored now. Parents first. */
  needed: PlanNode[];
  /** The most calls that its tasks may have in flight, if they make any. */
  overlap: number | undefined;
}

export function stageNodes(last: PlanNode, stored: StoredRdds): StageNodes {
  const needed = lineageOf([last], (node) =>
    stored.neededParents(node).filter((parent) => narrowParents(node).includes(parent)),
  );
  const overlap = needed
    .filter((node) => !stored.isStored(node))
    .reduce((most, { operator }) => Math.max(most, descriptorOf(operator).callsInFlight?.(operator) ?? 0), 0);
  return { last, all: lineageOf([last], narrowParents), needed, overlap: overlap || undefined };
}

/** The ids of the resources that hold the user's code that its tasks run. */
export function functionsOf({ needed }: StageNodes, sink: Sink, stored: StoredRdds): string[] {
  const ofSteps = needed.flatMap((node) => (stored.isStored(node) ? [] : fieldsOf(node.operator, 'function')));
  const ofSink = [sink, 'combining' in sink && sink.combining, 'format' in sink && sink.format];
  return [
    ...ofSteps.map(([, id]) => String(id)),
    ...ofSink.flatMap((each) => (each && 'code' in each && each.code) || []),
  ];
}

/** The RDDs in `timed` are timed apart from the steps after them. */
export function describeStage(
  id: number,
  nodes: StageNodes,
  sink: Sink,
  timed: Set<PlanNode>,
  stored: StoredRdds,
): Stage {
  const { last, all, overlap } = nodes;
  const readTwice = readTwiceAtOnce(all);
  const isPlain = (node: PlanNode): boolean =>
    !stored.cacheOf(node) && stored.checkpointOf(node) !== 'pending' && !timed.has(node);
  const flattened = flattenUnions(all, isPlain);
  const steps = all.map((node): Step => {
    const parents = flattened.get(node) ?? node.parents;
    const { cache, checkpointer } = stored.forTasks(node);
    return {
      id: node.id,
      label: node.label,
      operator: prepareOperator(node, cache !== undefined),
      use: node.definition.use,
      partitions: node.partitions,
      // A shuffle that is not there any more is simply missing, and the job plans again.
      inputs: parents.map((parent, index) =>
        node.layout.wide[index] ? { shuffle: node.shuffles[index]?.id ?? -1 } : { step: parent.id },
      ),
      inputEnds: endsOf(parents.map((parent) => parent.partitions)),
      cache,
      checkpointer,
      timed: timed.has(node) ? last.partitions / Math.ceil(last.partitions / TIMED_EVERY) : undefined,
      readTwice: readTwice.has(node),
    };
  });
  return { id, steps, lastStep: last.id, sink, overlaps: overlap !== undefined, moves: stored.moves.mappings };
}

function prepareOperator({ operator, offsets }: PlanNode, isCached: boolean): StepOperator {
  switch (operator.kind) {
    case 'parallelize':
      return { kind: 'parallelize', slices: slicesToSend(operator.slices, isCached) };
    case 'files':
      return {
        kind: 'files',
        format: 'code' in operator ? { code: operator.code } : { builtIn: operator.builtIn },
        splits: operator.input.partitions,
        reportsBadRecords: operator.format.reportsBadRecords === true,
        withPath: operator.format.withPath === true,
      };
    case 'source':
      return { kind: 'source', code: operator.code, values: operator.input.partitions.map(({ value }) => value) };
    case 'zipWithIndex':
      return { kind: 'zipWithIndex', offsets };
    default:
      return operator;
  }
}

function slicesToSend(slices: (Slice | undefined)[], isCached: boolean): (Uint8Array | string | undefined)[] {
  const size = slices.reduce((sum, slice) => sum + (slice?.resource.payload.length ?? 0), 0);
  const inline = size <= MAX_INLINE_BYTES && !isCached;
  return slices.map((slice) => (inline ? slice?.resource.payload : slice?.resource.id));
}

/** A loop that adds to a union nests thousands of them. The outermost is given all their inputs, so that no task descends them. */
function flattenUnions(nodes: PlanNode[], maySkip: (node: PlanNode) => boolean): Map<PlanNode, PlanNode[]> {
  const flattened = new Map<PlanNode, PlanNode[]>();
  const inner = new Set<PlanNode>();
  for (const union of nodes.toReversed()) {
    if (union.operator.kind !== 'union' || inner.has(union)) continue;
    const inputs: PlanNode[] = [];
    const stack = union.parents.toReversed();
    for (let node = stack.pop(); node; node = stack.pop()) {
      if (node.operator.kind !== 'union' || !maySkip(node) || node.partitions === 0) inputs.push(node);
      else {
        inner.add(node);
        for (const parent of node.parents.toReversed()) stack.push(parent);
      }
    }
    flattened.set(union, inputs);
  }
  return flattened;
}

function readTwiceAtOnce(nodes: PlanNode[]): Set<PlanNode> {
  const twice = new Set<PlanNode>();
  if (!nodes.some(({ operator }) => descriptorOf(operator).readsParentsTogether)) return twice;
  const once = new Set<PlanNode>();
  for (const parent of nodes.flatMap(narrowParents)) (once.has(parent) ? twice : once).add(parent);
  return new Set(lineageOf([...twice], narrowParents));
}
