// When inputs are listed again, and what that does to everything that was made from them.
import { inputOf } from '../operators/table.js';
import type { Persistence } from '../persistence/persistence.js';
import { settleLayouts } from '../plan/layout.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import type { Input } from '../sources/input.js';
import { AfterglowError } from '../support/errors.js';

type Storage = Pick<Persistence, 'stored' | 'cachedNodes' | 'invalidate'>;

/** Settles how every RDD in a lineage is partitioned. Its inputs are added to `held`, and stay as listed until they are released. */
export async function resolveLineage(root: PlanNode, storage: Storage, held: Input[]): Promise<PlanNode[]> {
  const before = lineageOf([root]);
  await refreshInputs(before, storage, held);
  for (const node of before) if (node.definition.load) await node.load();
  // A checkpoint may have been committed meanwhile.
  const lineage = lineageOf([root]);
  settleLayouts(lineage);
  return lineage;
}

export function releaseInputs(held: Input[]): void {
  for (const input of held.splice(0)) input.release();
}

/** Lists the inputs of `lineage` afresh, except those that something stored was made from. */
async function refreshInputs(lineage: PlanNode[], storage: Storage, held: Input[]): Promise<void> {
  const inputs = new Map<Input, PlanNode>();
  for (const node of lineage) {
    const input = inputOf(node.operator);
    if (input) inputs.set(input, node);
  }
  if (inputs.size === 0) return;
  const cached = storage.cachedNodes.filter((node) => storage.stored.cacheOf(node)?.blocks.hasAny);
  const shuffled = lineage.flatMap((node) =>
    node.parents.filter((_, index) => node.shuffles[index]?.outputs.some(Boolean)),
  );
  const behindCaches = new Set(lineageOf(cached));
  const behindShuffles = new Set(lineageOf(shuffled));

  const listings = [...inputs].map(([input, node]) => {
    held.push(input);
    const stored = behindCaches.has(node) ? 'cache' : behindShuffles.has(node) ? 'shuffle' : 'nothing';
    return input.acquire(stored, (reason) => {
      const outdated = storage.invalidate(node);
      // A partition that may well be the same as before still counts only once in accumulators.
      if (reason === 'changed') for (const { counted } of outdated) counted.clear();
    });
  });
  await Promise.all(listings);
  checkCheckpointsAgree(lineage, storage, inputs);
}

/** A job that reads both a checkpoint and the input that it was made from must find that input unchanged. */
function checkCheckpointsAgree(lineage: PlanNode[], { stored }: Storage, inputs: Map<Input, PlanNode>): void {
  for (const node of lineage) {
    for (const { input: reference, version } of stored.inputsBehind(node)) {
      const input = reference.deref();
      if (!input || !inputs.has(input) || input.version === version) continue;
      throw new AfterglowError(
        'INPUT_CHANGED',
        `${input.name} has changed since the checkpoint of ${node.label} was made from it, and this job reads both the checkpoint and the changed input. ` +
          'To combine old and new on purpose, read the input with a new RDD.',
      );
    }
  }
}
