import type { Engine } from '../engine/engine.js';
import type { CacheInfo } from '../storage/named-caches.js';
import { messageOf } from '../support/errors.js';

export function listCaches(engine: Engine): Promise<CacheInfo[]> {
  return thenSweep(engine, () => engine.stores.listCaches());
}

export function removeCache(engine: Engine, name: string): Promise<boolean> {
  return thenSweep(engine, async () => {
    const removed = await engine.stores.removeCache(name);
    await engine.persistence.cacheRemoved(name);
    return removed !== undefined;
  });
}

async function thenSweep<T>({ scheduler, stores, warn }: Engine, call: () => Promise<T>): Promise<T> {
  scheduler.checkRunning();
  const result = await call();
  await stores.sweep().catch((error) => {
    warn({
      code: 'SWEEP_FAILED',
      message: `Could not remove the data that dead applications left in the store. ${messageOf(error)}`,
    });
  });
  return result;
}
