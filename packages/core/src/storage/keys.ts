import type { BlockStore, Site, StoreBackend } from '../contracts/block-store.js';
import { arrayFrom, forEachLimited } from '../support/async.js';

/** How long an unnamed off-heap block outlives its driver's last renewal. */
export const SHARED_TTL_MS = 120_000;

const DELETES_AT_ONCE = 16;
const MAX_REFUSALS = 16;

/** Keys carry their application and executor, so that a backend need not keep sites apart. */
export function sitePrefix({ appId, executorId }: Site): string {
  return `${appId}/${executorId}/`;
}

export function sharedPrefix(appId: string): string {
  return sitePrefix({ appId, executorId: 'shared' });
}

/** A few refusals do not stop it, but it gives up on a store that refuses many. It then rejects with the first. */
export async function deleteEach<T>(blocks: T[], remove: (block: T) => Promise<void> | undefined): Promise<void> {
  const refusals: unknown[] = [];
  await forEachLimited(blocks, DELETES_AT_ONCE, async (block) => {
    try {
      if (refusals.length < MAX_REFUSALS) await remove(block);
    } catch (error) {
      refusals.push(error);
    }
  });
  if (refusals.length > 0) throw refusals[0];
}

export async function deleteAll(store: BlockStore, prefix: string): Promise<void> {
  await deleteEach(await arrayFrom(store.list(prefix)), ({ key }) => store.delete(key));
}

/** Removes what a dead executor left in a store. */
export async function clearSite(backend: StoreBackend, site: Site): Promise<void> {
  const store = await backend.open(site);
  await deleteAll(store, sitePrefix(site)).finally(() => store.close());
}
