import type { BlockStore, Site, StoreBackend } from '@afterglow/core';
import { forEachLimited } from '@afterglow/core/backend';
import { CALLS_IN_FLIGHT, chunksOf, collect, readBlock, uniqueId } from '../bytes.js';
import { outageControl } from '../outage.js';
import type { CheckOptions } from '../run.js';
import { traveller } from '../travel/traveller.js';

export type Fixture = ReturnType<typeof makeFixture>;

/** An open store, with shorthands that take names under the check's own prefix. */
export interface Subject {
  store: BlockStore;
  put(name: string, content: Uint8Array | string): Promise<void>;
  read(name: string): Promise<Buffer | undefined>;
  /** The sorted names of the blocks whose names start with `start`. */
  names(start?: string): Promise<string[]>;
}

/** What one check works with. It remembers keys as they are made, so clearing up does not rely on `list`. */
export function makeFixture(backend: StoreBackend, options: CheckOptions) {
  const appId = uniqueId();
  const prefix = `${appId}/`;
  const keys = new Set<string>();
  const opened: BlockStore[] = [];
  const outage = outageControl(options.outage);
  const { elsewhere, recall } = traveller(backend, 'the backend');

  function key(name: string): string {
    keys.add(prefix + name);
    return prefix + name;
  }

  async function open(site: Partial<Site> = {}): Promise<Subject> {
    const store = await backend.open({ appId, executorId: '0', ...site });
    opened.push(store);
    return {
      store,
      put: (name, content) => store.put(key(name), chunksOf(content)),
      read: (name) => readBlock(store, prefix + name),
      async names(start = '') {
        const blocks = await collect(store.list(prefix + start));
        return blocks.map(({ key }) => (key.startsWith(prefix) ? key.slice(prefix.length) : key)).sort();
      },
    };
  }

  async function clear(): Promise<void> {
    await recall();
    await outage.end();
    try {
      if (opened.length === 0) return;
      // A check may have closed a shared or durable store, or broken its connection. So open that kind again.
      const store = backend.shared || backend.durable ? (await open()).store : opened[0];
      await forEachLimited(keys, CALLS_IN_FLIGHT, (made) => store.delete(made));
    } finally {
      await Promise.all(opened.map((store) => store.close()));
    }
  }

  return { backend, appId, prefix, key, open, elsewhere, duringOutage: outage.during, clear };
}
