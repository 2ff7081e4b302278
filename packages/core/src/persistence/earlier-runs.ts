// What earlier runs have stored under a name, behind one interface for checkpoints and caches.
import type { Receipt } from '../contracts/checkpointer.js';
import { checkWiring } from '../contracts/layer-marks.js';
import type { Warn } from '../driver/warnings.js';
import { asNotes, type Notes } from '../reuse/notes.js';
import type { SharedCopy } from '../storage/block.js';
import type { DriverStores } from '../storage/driver-stores.js';
import { NAMED_SLOT, NOTES, namedCachePrefix } from '../storage/named-caches.js';
import { arrayFrom, ignore, streamOf } from '../support/async.js';
import { messageOf, rethrowAsStoreError, rethrowIfMiswired } from '../support/errors.js';
import type { CheckpointLocation } from './checkpoint-locations.js';
import type { Naming } from './naming.js';

export interface EarlierRuns<Found = unknown> {
  kind: 'Checkpoint' | 'Cache';
  /** The texts of all the fingerprints under the name, of any kind. */
  fingerprints: Set<string>;
  notes: Notes | undefined;
  /** `undefined` if it is gone. */
  find(fingerprint: string): Promise<Found | undefined>;
  /** Makes what is stored under one fingerprint findable under another. Resolves to false if it is gone. */
  refile(from: string, to: string): Promise<boolean>;
  /** Never rejects, since a store that is full or read-only can still give what it holds. */
  saveNotes(notes: Notes): Promise<void>;
}

export async function notesOfCheckpoint({ store }: CheckpointLocation, name: string): Promise<Notes | undefined> {
  return asNotes(await store.readNotes?.(name).catch(rethrowAsStoreError));
}

/** An outage does not make it reject, since a cache that is out of reach is recomputed. */
export async function notesOfCache(name: string, stores: Pick<DriverStores, 'shared'>): Promise<Notes | undefined> {
  try {
    const chunks = await stores.shared(NAMED_SLOT).get(namedCachePrefix(name) + NOTES);
    return chunks && asNotes(JSON.parse(Buffer.concat(await arrayFrom(chunks)).toString()));
  } catch (error) {
    return rethrowIfMiswired(error);
  }
}

export async function runsOfCheckpoint(location: CheckpointLocation, name: string): Promise<EarlierRuns<Receipt>> {
  const { store } = location;
  const [listed, notes] = await Promise.all([
    arrayFrom(store.fingerprints(name)).catch(rethrowAsStoreError),
    notesOfCheckpoint(location, name),
  ]);
  // Notes that were written anew with a wrong key would shut out the right one.
  if (!notes && listed.length > 0) await store.find(name, listed[0]).catch(rethrowIfMiswired);
  // What a read-only store could not file is still found by this run.
  const aliases = new Map<string, string>();
  const find = (fingerprint: string): Promise<Receipt | undefined> =>
    store.find(name, aliases.get(fingerprint) ?? fingerprint).catch(rethrowAsStoreError);
  return {
    kind: 'Checkpoint',
    fingerprints: new Set(listed),
    notes,
    find,
    async refile(from, fingerprint) {
      const receipt = await find(from);
      if (!receipt) return false;
      const filing =
        store.refile?.(name, fingerprint, receipt) ??
        store.write({ name, partition: 0, fingerprint }, store.read(receipt));
      await filing.catch(() => aliases.set(fingerprint, from));
      return true;
    },
    saveNotes: async (notes) => store.writeNotes?.(name, notes).catch(ignore),
  };
}

export async function runsOfCache(
  { name, ttlMs }: Naming,
  stores: Pick<DriverStores, 'shared'>,
  warn: Warn,
): Promise<EarlierRuns<SharedCopy>> {
  const slot = NAMED_SLOT;
  const [store, prefix] = [stores.shared(slot), namedCachePrefix(name)];
  const listed = await arrayFrom(store.list(prefix)).catch((error) => {
    const message = `The cache "${name}" could not be searched, and is recomputed. ${messageOf(error)}`;
    warn({ code: 'BLOCK_UNREADABLE', message });
    return [];
  });
  const copies = new Map(listed.map(({ key, size }) => [key.slice(prefix.length), { slot, key, size }]));
  const notes = copies.delete(NOTES) ? await notesOfCache(name, stores) : undefined;
  // As for a checkpoint. A store that evicts may have dropped the notes alone.
  const [anyCopy] = copies.values();
  if (!notes && anyCopy) await checkWiring(store, anyCopy.key);
  return {
    kind: 'Cache',
    notes,
    fingerprints: new Set(copies.keys()),
    find: async (fingerprint) => copies.get(fingerprint),
    async refile(from, to) {
      const copy = copies.get(from);
      const chunks = copy && (await store.get(copy.key).catch(rethrowIfMiswired));
      if (!copy || !chunks) return false;
      const key = await store.put(prefix + to, chunks, { ttlMs }).then(
        () => prefix + to,
        () => copy.key,
      );
      copies.set(to, { ...copy, key });
      return true;
    },
    saveNotes: (notes) =>
      store.put(prefix + NOTES, streamOf([Buffer.from(JSON.stringify(notes))]), { ttlMs }).catch(ignore),
  };
}
