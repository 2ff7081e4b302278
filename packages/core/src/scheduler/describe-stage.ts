import { isStored, lineageOf, narrowParents, neededParents } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { type Sink, type Stage, type Step, TIMED_EVERY } from '../protocol/stage.js';
import { endsOf } from '../support/search.js';

/** Smaller slices are sent with the stage, which saves each task a message. */
const MAX_INLINE_BYTES = 1024 * 1024;

export interface StagePlan {
  stage: Stage;
  /** The most calls that its tasks may have in flight, if they make any. */
  overlap: number | undefined;
  /** Keeps what the stage refers to from being freed, even if a checkpoint cuts the lineage meanwhile. */
  held: unknown[];
  /** The RDDs that its tasks compute or read, parents first. */
  computed: PlanNode[];
}

/** `wholeIn` is the job's id, if the stage computes all the partitions of `last`. */
export function describeStage(id: number, last: PlanNode, sink: Sink, wholeIn: number | undefined): StagePlan {
  const nodes = lineageOf([last], narrowParents);
  const computed = lineageOf([last], (node) =>
    neededParents(node).filter((parent) => narrowParents(node).includes(parent)),
  );
  const repeated = wholeIn === undefined ? new Set<PlanNode>() : noteComputation(computed, wholeIn);
  const readTwice = readTwiceAtOnce(nodes);
  const flattened = flattenUnions(nodes, repeated);
  const steps = nodes.map((node) => ({
    ...describeStep(node, flattened.get(node) ?? node.parents),
    timed: repeated.has(node) ? last.partitions / Math.ceil(last.partitions / TIMED_EVERY) : undefined,
    readTwice: readTwice.has(node),
  }));
  const overlap =
    computed
      .filter((node) => !isStored(node))
      .reduce((most, { operator }) => Math.max(most, 'concurrency' in operator ? operator.concurrency : 0), 0) ||
    undefined;
  return {
    stage: { id, steps, sink, overlaps: overlap !== undefined },
    overlap,
    computed,
    held: nodes.flatMap((node) => [node, node.definition]),
  };
}

function describeStep(node: PlanNode, parents: PlanNode[]): Step {
  const { id, label, operator, partitions, checkpoint, offsets, definition } = node;
  return {
    id,
    label,
    operator,
    partitions,
    // A shuffle that is not there any more is simply missing, and the job plans again.
    inputs: parents.map((parent, index) =>
      node.layout.wide[index] ? { shuffle: node.shuffles[index]?.id ?? -1 } : { step: parent.id },
    ),
    inputEnds: endsOf(parents.map((parent) => parent.partitions)),
    cache: node.cache && { ...node.cache.spec, label },
    formerCache: node.formerCache?.spec,
    checkpointing: checkpoint?.kind === 'reliable' ? checkpoint.location.resourceId : undefined,
    offsets,
    splits: definition.input?.splits,
    slices: operator.kind === 'parallelize' ? slicesOf(node) : undefined,
  };
}

/** A loop that adds to a union nests thousands of them. The outermost is given all their inputs, so that no task descends them. */
function flattenUnions(nodes: PlanNode[], timed: Set<PlanNode>): Map<PlanNode, PlanNode[]> {
  const flattened = new Map<PlanNode, PlanNode[]>();
  const inner = new Set<PlanNode>();
  for (const union of nodes.toReversed()) {
    if (union.operator.kind !== 'union' || inner.has(union)) continue;
    const inputs: PlanNode[] = [];
    const stack = union.parents.toReversed();
    for (let node = stack.pop(); node; node = stack.pop()) {
      const isPlainUnion = node.operator.kind === 'union' && !node.cache && !node.checkpoint && !timed.has(node);
      if (!isPlainUnion || node.partitions === 0) inputs.push(node);
      else {
        inner.add(node);
        for (const parent of node.parents.toReversed()) stack.push(parent);
      }
    }
    flattened.set(union, inputs);
  }
  return flattened;
}

function slicesOf({ definition: { resources = [] }, cache }: PlanNode): Step['slices'] {
  const size = resources.reduce((sum, { payload }) => sum + ((payload as Uint8Array | undefined)?.length ?? 0), 0);
  const inline = size <= MAX_INLINE_BYTES && !cache;
  return resources.map(({ id, payload }) => payload && (inline ? (payload as Uint8Array) : id));
}

/** Marks the nodes as computed, and returns the last ones that an earlier job computed too. Timing those gives cache advice. */
function noteComputation(nodes: PlanNode[], jobId: number): Set<PlanNode> {
  const again = new Set(nodes.filter(({ computedBy }) => computedBy !== undefined && computedBy !== jobId));
  const last = new Set(again);
  for (const node of again) for (const parent of node.parents) last.delete(parent);
  for (const node of nodes) node.computedBy = jobId;
  for (const node of last) if (node.cache || node.checkpointed) last.delete(node);
  return last;
}

function readTwiceAtOnce(nodes: PlanNode[]): Set<PlanNode> {
  const twice = new Set<PlanNode>();
  if (!nodes.some(({ operator }) => operator.kind === 'zip')) return twice;
  const once = new Set<PlanNode>();
  for (const parent of nodes.flatMap(narrowParents)) (once.has(parent) ? twice : once).add(parent);
  return new Set(lineageOf([...twice], narrowParents));
}
