import type { Import, Receipt } from '../contracts/checkpointer.js';
import type { Driver } from '../driver/driver.js';
import { HASH_PARTITIONER } from '../keys/hash.js';
import { lineageOf } from '../plan/lineage.js';
import type { NodeDefinition, PlanNode } from '../plan/node.js';
import { isCached, type ReliableCheckpoint } from '../plan/stored.js';
import { AfterglowError, asStoreError } from '../support/errors.js';
import { indices } from '../support/shares.js';
import type { Runner } from './prerequisites.js';

const MAX_ROUNDS = 4;

/** After an action: writes what it did not touch of the checkpoints in its lineage, and commits them. */
export async function commitCheckpoints(lineage: PlanNode[], runner: Runner): Promise<void> {
  // Descendants commit first. That cuts their ancestors out of the lineage, so one that was never computed is skipped.
  const reached = new Set(lineage.slice(-1));
  for (const node of lineage.toReversed()) {
    const { checkpoint } = node;
    const wasTouched =
      checkpoint?.kind === 'reliable' ? checkpoint.confirmed.size > 0 : (node.cache?.copies.size ?? 0) > 0;
    if (checkpoint && (wasTouched || reached.has(node))) await complete(node, runner);
    if (reached.has(node)) for (const parent of node.parents) reached.add(parent);
  }
}

async function complete(node: PlanNode, runner: Runner): Promise<void> {
  const { driver } = runner;
  // A partition from an earlier run is read once before the lineage that could repair it is given up.
  for (let round = 0, missing = unfinished(node, true); missing.length > 0; missing = unfinished(node, false)) {
    if (round++ === MAX_ROUNDS) {
      throw new AfterglowError(
        'STORE_FAILED',
        `The partitions of the checkpoint of ${node.label} keep being lost. Check the stores and the executors.`,
      );
    }
    await runner.run(node, { kind: 'drain' }, missing);
  }
  const { checkpoint } = node;
  if (checkpoint?.kind === 'local') {
    await runner.wait(driver.replicator.whenCopied([node.cache]));
    if (node.checkpoint !== checkpoint) return;
    void driver.caches.free(node.formerCache);
    node.formerCache = undefined;
    cutLineage(driver, node, { operation: 'localCheckpoint', operator: { kind: 'forgotten' } }, {});
  } else if (checkpoint) {
    checkpoint.committing ??= commit(driver, node, checkpoint).finally(() => {
      checkpoint.committing = undefined;
    });
    await runner.wait(checkpoint.committing);
  }
}

function unfinished({ checkpoint, cache, partitions }: PlanNode, strict: boolean): number[] {
  if (checkpoint?.kind !== 'reliable')
    return checkpoint ? indices(partitions).filter((index) => !isCached(cache, index)) : [];
  return indices(partitions).filter((index) => !(strict ? checkpoint.confirmed : checkpoint.receipts).has(index));
}

async function commit(driver: Driver, node: PlanNode, checkpoint: ReliableCheckpoint): Promise<void> {
  const {
    name,
    named,
    location: { store, resourceId },
  } = checkpoint;
  const receipts = indices(node.partitions).map((index) => checkpoint.receipts.get(index) as Receipt);
  const imports = checkpoint.confirmed.size === node.partitions ? distinctImports(checkpoint) : undefined;
  const manifest = {
    name,
    description: node.title,
    partitions: receipts,
    partitioner: node.layout.hashed ? HASH_PARTITIONER : undefined,
    imports,
  };
  const location = await store.commit(manifest).catch((error) => {
    throw asStoreError(error);
  });
  if (node.checkpoint !== checkpoint) return;
  const operator = { kind: 'checkpoint', checkpointer: resourceId, location, receipts, imports } as const;
  cutLineage(
    driver,
    node,
    { operation: 'checkpoint', operator },
    { location, name, fingerprints: named?.fingerprints },
  );
}

function distinctImports({ confirmed }: ReliableCheckpoint): Import[] {
  const byText = new Map([...confirmed.values()].flat().map((each) => [JSON.stringify(each), each]));
  return [...byText].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, each]) => each);
}

function cutLineage(
  driver: Driver,
  node: PlanNode,
  source: NodeDefinition,
  checkpointed: PlanNode['checkpointed'],
): void {
  const { partitions, hashed } = node.layout;
  const listings = lineageOf([node]).flatMap(({ listings, definition: { input } }) =>
    input ? { input: new WeakRef(input), files: input.files } : listings,
  );
  node.listings = [...new Set(listings)].filter(({ input }) => input.deref());
  const parent = driver.addNode(node.site, { ...source, partitions, hashed });
  parent.layout = { partitions, hashed, wide: [] };
  node.layout = { partitions, hashed, wide: [false] };
  node.definition = { operation: node.definition.operation, operator: { kind: 'identity' }, parents: [parent] };
  node.checkpoint = undefined;
  node.checkpointed = checkpointed;
  for (const shuffle of node.shuffles.splice(0)) driver.shuffles.free(shuffle);
}
