// A dead driver's blocks expire, unless their store ignores `ttlMs`. This finds them and removes them.
import type { BlockListing, BlockStore } from '../contracts/block-store.js';
import { streamOf } from '../support/async.js';
import { lazy, remember } from '../support/remember.js';
import { type DriverState, driverStateOf } from './app-id.js';
import type { GuardedStore } from './circuit-breaker.js';
import { deleteEach, sharedPrefix } from './keys.js';

/** How often a driver writes its heartbeat, by which other machines know that it lives. */
export const HEARTBEAT_MS = 60_000;

const HOUR_MS = 3_600_000;

/** How long an application has to have written nothing, to count as dead. */
const SILENCE_MS: Record<DriverState, number> = {
  alive: Number.POSITIVE_INFINITY,
  dead: Number.NEGATIVE_INFINITY,
  // Far longer than a heartbeat takes, since clocks differ and a driver may be paused.
  elsewhere: HOUR_MS,
  // The first release writes no heartbeat.
  unnamed: 7 * 24 * HOUR_MS,
};

/** An id, and then one of its sites. A checkpoint that is named after an application has other folders. */
const UNNAMED_KEY = /^(app-[^/]+)\/(?:shared|driver|\d+|w\d+(?:-\d+)?)\//;

export interface Swept {
  applications: Set<string>;
  bytes: number;
}

export function heartbeatKey(appId: string): string {
  return `${sharedPrefix(appId)}heartbeat`;
}

export function writeHeartbeat(store: BlockStore, appId: string): Promise<void> {
  return store.put(heartbeatKey(appId), streamOf([]), { ttlMs: SILENCE_MS.elsewhere });
}

/** Removes the unnamed blocks of dead applications from `store`, and adds them to `swept`. `ownId` is the sweeper's. */
export async function sweep(store: GuardedStore, ownId: string, swept: Swept): Promise<void> {
  const trustsSilence = lazy(() => showsHeartbeats(store, ownId));
  const now = Date.now();
  const byApplication = new Map<string, BlockListing[]>();
  for await (const block of store.list('app-')) {
    const [, appId] = UNNAMED_KEY.exec(block.key) ?? [];
    if (appId) remember(byApplication, appId, () => []).push(block);
  }
  for (const [appId, blocks] of byApplication) {
    const state = driverStateOf(appId);
    if (!state || !blocks.every(({ modifiedMs }) => now - modifiedMs > SILENCE_MS[state])) continue;
    if (state !== 'dead' && !(await trustsSilence())) continue;
    await deleteEach(blocks, async ({ key, size }) => {
      await store.delete(key);
      swept.bytes += size;
    });
    swept.applications.add(appId);
  }
}

/**
 * A store that refuses writes makes every driver silent. And in one that expires blocks, what is still there is being
 * kept alive by someone.
 */
async function showsHeartbeats(store: GuardedStore, ownId: string): Promise<boolean> {
  if ((await store.connect()).touch) return false;
  const key = `${heartbeatKey(ownId)}-trial`;
  await store.put(key, streamOf([]));
  await store.delete(key);
  return true;
}
