// When input files are listed again, and what that does to everything that was made from them.
import type { FileInfo } from '../contracts/file-system.js';
import type { Driver } from '../driver/driver.js';
import type { FileFormat, Split } from '../files/formats.js';
import { listFiles } from '../files/listing.js';
import { canBeSplit, SNIFF_BYTES } from '../files/sniff.js';
import { splitCounts, splitsOf } from '../files/splits.js';
import { checkLayout, layoutOf } from '../plan/layout.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { cachedPartitions, type FileInput } from '../plan/stored.js';
import { arrayFrom, forEachLimited } from '../support/async.js';
import { AfterglowError } from '../support/errors.js';
import { invalidateFrom } from './invalidate.js';

/** Settles how every RDD in a lineage is partitioned. Its listings are added to `held`, and stand until they are released. */
export async function resolveLineage(driver: Driver, root: PlanNode, held: FileInput[]): Promise<PlanNode[]> {
  const before = lineageOf([root]);
  await refreshInputs(driver, before, held);
  for (const { definition } of before) {
    const loaded = definition.load && (await definition.load());
    if (loaded && definition.load) Object.assign(definition, loaded, { load: undefined });
  }
  // A checkpoint may have been committed meanwhile.
  const lineage = lineageOf([root]);
  for (const node of lineage) {
    const parents = node.parents.map(({ layout }) => layout);
    const layout = layoutOf(node.definition, parents, node.definition.input?.splits?.length ?? 0);
    checkLayout(node.definition, layout, parents, node.label);
    node.layout = layout;
  }
  return lineage;
}

export function releaseInputs(held: FileInput[]): void {
  for (const input of held.splice(0)) input.users--;
}

/** Lists the file sources of `lineage` afresh, except those that something stored was made from. */
async function refreshInputs(driver: Driver, lineage: PlanNode[], held: FileInput[]): Promise<void> {
  const sources = lineage.filter(({ definition }) => definition.input);
  if (sources.length === 0) return;
  const cached = driver.caches.owners.filter(({ cache }) => cache && cachedPartitions(cache).length > 0);
  const shuffled = lineage.flatMap((node) =>
    node.parents.filter((_, index) => node.shuffles[index]?.outputs.some(Boolean)),
  );
  const behindCaches = new Set(lineageOf(cached));
  const behindShuffles = new Set(lineageOf(shuffled));

  const listings = sources.map((node) => {
    const input = node.definition.input as FileInput;
    const stands = input.users > 0 || behindCaches.has(node) || (behindShuffles.has(node) && !input.released);
    if (!input.listing && !(input.splits && stands)) {
      input.listing = relist(driver, node, input).finally(() => {
        input.listing = undefined;
      });
    }
    input.users++;
    held.push(input);
    return input.listing;
  });
  await Promise.all(listings);
  checkCheckpointsAgree(lineage, sources);
}

/** A job that reads both a checkpoint and the files that it was made from must find them unchanged. */
function checkCheckpointsAgree(lineage: PlanNode[], sources: PlanNode[]): void {
  const inputs = new Set(sources.map(({ definition }) => definition.input));
  for (const node of lineage) {
    for (const { input: reference, files = [] } of node.listings) {
      const input = reference.deref();
      if (!input || !inputs.has(input) || sameFiles(files, input.files ?? [])) continue;
      throw new AfterglowError(
        'INPUT_CHANGED',
        `${input.paths.join(', ')} has changed since the checkpoint of ${node.label} was made from it, and this job reads both. ` +
          'To combine old and new on purpose, read the files with a new RDD.',
      );
    }
  }
}

async function relist(driver: Driver, node: PlanNode, input: FileInput): Promise<void> {
  const { operator, partitions } = node.definition;
  const files = await listFiles(input.paths, driver.fileSystems);
  input.released = false;
  if (input.files && sameFiles(input.files, files)) return;
  const splits = await planSplits(driver, files, (operator as { format: FileFormat }).format, partitions);
  if (input.files) {
    for (const changed of invalidateFrom(driver, node)) changed.counted.clear();
    input.reported.clear();
  }
  Object.assign(input, { files, splits });
}

function sameFiles(a: FileInfo[], b: FileInfo[]): boolean {
  return (
    a.length === b.length &&
    a.every(({ path, size, version }, i) => path === b[i].path && size === b[i].size && version === b[i].version)
  );
}

async function planSplits(
  driver: Driver,
  files: FileInfo[],
  format: FileFormat,
  wanted: number | undefined,
): Promise<Split[]> {
  const counts = splitCounts(files, format, wanted);
  const toProbe = [...files.entries()].filter(([index, file]) => counts[index] > 1 && file.size > 0);
  await forEachLimited(toProbe, 16, async ([index, file]) => {
    const fileSystem = await driver.fileSystems.for(file.path);
    const head = Buffer.concat(await arrayFrom(fileSystem.read(file, 0, Math.min(file.size, SNIFF_BYTES))));
    if (!canBeSplit(head, file.path, format.encoding)) counts[index] = 1;
  });
  return files.flatMap((file, index) => splitsOf(file, counts[index]));
}
