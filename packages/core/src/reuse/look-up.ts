import { randomBytes } from 'node:crypto';
import type { Driver } from '../driver/driver.js';
import type { PlanNode } from '../plan/node.js';
import type { Naming } from '../plan/stored.js';
import { namedCachePrefix } from '../storage/keys.js';
import { arrayFrom, forEachLimited } from '../support/async.js';
import { asStoreError, messageOf } from '../support/errors.js';
import { explainReuse } from './explain.js';
import { type Fingerprint, fingerprintsOf, namingsOf, parseFingerprint, spell, UNKNOWN } from './fingerprints.js';

/** The partitions that earlier runs stored under a name. */
interface Shelf {
  kind: 'Checkpoint' | 'Cache';
  stored: Set<string>;
  /** Resolves to a function that makes the partition this RDD's, or to `undefined` if it is gone. */
  fetch(fingerprint: string, partition: number): Promise<(() => void) | undefined>;
}

export function needsLookUp(node: PlanNode): boolean {
  return (
    (node.checkpoint !== undefined || node.cache !== undefined) &&
    namingsOf(node).some(({ fingerprints }) => !fingerprints)
  );
}

/**
 * Takes up what earlier runs stored of a named checkpoint or cache. After a shuffle, partitions of different
 * runs fit together only if the shuffle's output was the same. So until `shufflesAreWritten`, only a whole
 * set from one run will do.
 */
export async function lookUp(driver: Driver, node: PlanNode, shufflesAreWritten: boolean): Promise<void> {
  for (const naming of namingsOf(node).filter(({ fingerprints }) => !fingerprints)) {
    const shelf = await (naming === node.cache?.named
      ? cacheShelf(driver, node, naming)
      : checkpointShelf(node, naming));
    const computed = fingerprintsOf(driver, node);
    const isProvisional = !shufflesAreWritten && computed.some(({ shuffles }) => shuffles === UNKNOWN);
    const wanted = isProvisional ? wholeSet(computed, shelf.stored) : computed.map(withoutUnknown);
    if (!wanted || (isProvisional && naming.distrusted)) continue;

    const fingerprints = wanted.map(spell);
    const found = new Map<number, () => void>();
    await forEachLimited([...fingerprints.entries()], 16, async ([partition, fingerprint]) => {
      const adopt = shelf.stored.has(fingerprint) && (await shelf.fetch(fingerprint, partition));
      if (adopt) found.set(partition, adopt);
    });
    // Another job may have got here first.
    if (naming.fingerprints || (isProvisional && found.size < wanted.length)) continue;
    naming.fingerprints = fingerprints;
    naming.provisional = isProvisional;
    for (const adopt of found.values()) adopt();
    if (shelf.stored.size === 0) continue;
    const missing = wanted.filter((_, partition) => !found.has(partition));
    const explanation = explainReuse(
      wanted,
      missing,
      [...shelf.stored].map(parseFingerprint),
      naming.version !== undefined,
    );
    driver.warn({ code: 'REUSE', message: `${shelf.kind} "${naming.name}": ${explanation}` });
  }
}

function wholeSet(wanted: Fingerprint[], stored: Set<string>): Fingerprint[] | undefined {
  const runs = new Set([...stored].map((each) => parseFingerprint(each).shuffles));
  for (const shuffles of runs) {
    const candidate = wanted.map((each) => (each.shuffles === UNKNOWN ? { ...each, shuffles } : each));
    if (candidate.every((each) => stored.has(spell(each)))) return candidate;
  }
  return undefined;
}

function withoutUnknown(fingerprint: Fingerprint): Fingerprint {
  return fingerprint.shuffles === UNKNOWN ? { ...fingerprint, shuffles: randomBytes(16).toString('hex') } : fingerprint;
}

async function checkpointShelf({ checkpoint }: PlanNode, { name }: Naming): Promise<Shelf> {
  const pending = checkpoint?.kind === 'reliable' ? checkpoint : undefined;
  const failed = (error: unknown): never => {
    throw asStoreError(error);
  };
  return {
    kind: 'Checkpoint',
    stored: new Set(pending && (await arrayFrom(pending.location.store.fingerprints(name)).catch(failed))),
    async fetch(fingerprint, partition) {
      const receipt = await pending?.location.store.find(name, fingerprint).catch(failed);
      return receipt && (() => pending?.receipts.set(partition, receipt));
    },
  };
}

async function cacheShelf({ stores, warn }: Driver, { cache }: PlanNode, { name }: Naming): Promise<Shelf> {
  const prefix = namedCachePrefix(name);
  const blocks = await (stores.offHeap ? arrayFrom(stores.offHeap.list(prefix)) : Promise.resolve([])).catch(
    (error) => {
      warn({
        code: 'BLOCK_UNREADABLE',
        message: `The cache "${name}" could not be searched, and is recomputed. ${messageOf(error)}`,
      });
      return [];
    },
  );
  const byFingerprint = new Map(blocks.map(({ key, size }) => [key.slice(prefix.length), { key, size }]));
  return {
    kind: 'Cache',
    stored: new Set(byFingerprint.keys()),
    async fetch(fingerprint, partition) {
      const block = byFingerprint.get(fingerprint);
      return block && (() => cache?.shared.set(partition, block));
    },
  };
}
