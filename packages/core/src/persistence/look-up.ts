// Takes up what earlier runs stored under the name of a checkpoint or a cache.
import { randomBytes } from 'node:crypto';
import type { Warn } from '../driver/warnings.js';
import type { PlanNode } from '../plan/node.js';
import { explainReuse } from '../reuse/explain.js';
import { type Fingerprint, fingerprintText, parseFingerprint, UNKNOWN } from '../reuse/fingerprint.js';
import type { Fingerprinter } from '../reuse/fingerprinter.js';
import type { DriverStores } from '../storage/driver-stores.js';
import { namedCachePrefix } from '../storage/keys.js';
import { arrayFrom, forEachLimited } from '../support/async.js';
import { messageOf, rethrowAsStoreError } from '../support/errors.js';
import type { Cache } from './caches.js';
import type { Naming } from './naming.js';
import type { PendingCheckpoint } from './pending-checkpoint.js';
import type { States } from './states.js';

/** The partitions that earlier runs stored under a name. */
interface EarlierPartitions {
  kind: 'Checkpoint' | 'Cache';
  fingerprints: Set<string>;
  /** Resolves to a function that makes the partition this RDD's, or to `undefined` if it is gone. */
  fetch(fingerprint: string, partition: number): Promise<(() => void) | undefined>;
}

interface Parts {
  states: States;
  fingerprinter: Fingerprinter;
  stores: Pick<DriverStores, 'list'>;
  warn: Warn;
}

export class LookUps {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  isNeeded(node: PlanNode): boolean {
    return this.#parts.states.namingsOf(node).some(({ fingerprints }) => !fingerprints);
  }

  /**
   * After a shuffle, partitions of different runs fit together only if the shuffle's output was the same. So before
   * the shuffles have run, only a whole set from one run will do.
   */
  async run(node: PlanNode, when: 'beforeShuffles' | 'afterShuffles'): Promise<void> {
    const { states } = this.#parts;
    const pending = states.pendingOf(node);
    if (pending?.naming && !pending.naming.fingerprints)
      await this.#adopt(node, pending.naming, await storedInCheckpoint(pending), when);
    const cache = states.cacheOf(node);
    if (cache?.naming && !cache.naming.fingerprints)
      await this.#adopt(node, cache.naming, await this.#storedInCache(cache, cache.naming), when);
  }

  async #adopt(
    node: PlanNode,
    naming: Naming,
    stored: EarlierPartitions,
    when: 'beforeShuffles' | 'afterShuffles',
  ): Promise<void> {
    const { states, fingerprinter, warn } = this.#parts;
    const computed = fingerprinter.of(node, states);
    const mustBorrow = when === 'beforeShuffles' && computed.some(({ shuffles }) => shuffles === UNKNOWN);
    const wanted = mustBorrow ? wholeSet(computed, stored.fingerprints) : computed.map(withoutUnknown);
    if (!wanted || (mustBorrow && naming.state === 'untrusted')) return;

    const texts = wanted.map(fingerprintText);
    const found = new Map<number, () => void>();
    await forEachLimited(texts, 16, async (text, partition) => {
      const adopt = stored.fingerprints.has(text) && (await stored.fetch(text, partition));
      if (adopt) found.set(partition, adopt);
    });
    // Another job may have got here first.
    if (naming.fingerprints || (mustBorrow && found.size < wanted.length)) return;
    naming.found(mustBorrow ? 'borrowed' : 'matched', texts);
    naming.hasReused = found.size > 0;
    for (const adopt of found.values()) adopt();
    if (stored.fingerprints.size === 0) return;
    const missing = wanted.filter((_, partition) => !found.has(partition));
    const earlier = [...stored.fingerprints].map(parseFingerprint);
    const explanation = explainReuse(wanted, missing, earlier, naming.version !== undefined);
    warn({ code: 'REUSE', message: `${stored.kind} "${naming.name}": ${explanation}` });
  }

  async #storedInCache({ spec, blocks }: Cache, { name }: Naming): Promise<EarlierPartitions> {
    const { stores, warn } = this.#parts;
    const [{ slot }] = spec.tiers;
    const prefix = namedCachePrefix(name);
    const listed = await stores.list(slot, prefix).catch((error) => {
      const message = `The cache "${name}" could not be searched, and is recomputed. ${messageOf(error)}`;
      warn({ code: 'BLOCK_UNREADABLE', message });
      return [];
    });
    const copies = new Map(listed.map(({ key, size }) => [key.slice(prefix.length), { slot, key, size }]));
    return {
      kind: 'Cache',
      fingerprints: new Set(copies.keys()),
      async fetch(fingerprint, partition) {
        const copy = copies.get(fingerprint);
        return copy && (() => blocks.setShared(partition, copy));
      },
    };
  }
}

async function storedInCheckpoint(pending: PendingCheckpoint): Promise<EarlierPartitions> {
  const { name, location } = pending;
  return {
    kind: 'Checkpoint',
    fingerprints: new Set(await arrayFrom(location.store.fingerprints(name)).catch(rethrowAsStoreError)),
    async fetch(fingerprint, partition) {
      const receipt = await location.store.find(name, fingerprint).catch(rethrowAsStoreError);
      return receipt && (() => pending.found(partition, receipt));
    },
  };
}

/** `wanted` with the shuffles of an earlier run that stored every partition, if there was one. */
function wholeSet(wanted: Fingerprint[], stored: Set<string>): Fingerprint[] | undefined {
  const runs = new Set([...stored].map((each) => parseFingerprint(each).shuffles));
  for (const shuffles of runs) {
    const candidate = wanted.map((each) => (each.shuffles === UNKNOWN ? { ...each, shuffles } : each));
    if (candidate.every((each) => stored.has(fingerprintText(each)))) return candidate;
  }
  return undefined;
}

function withoutUnknown(fingerprint: Fingerprint): Fingerprint {
  return fingerprint.shuffles === UNKNOWN ? { ...fingerprint, shuffles: randomBytes(16).toString('hex') } : fingerprint;
}
