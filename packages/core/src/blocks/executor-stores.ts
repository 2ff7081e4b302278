import type { Site, StoreBackend } from '../contracts/block-store.js';
import { MemoryPool, type Resident } from '../memory/memory-pool.js';
import type { Backends } from '../protocol/backends.js';
import { type GuardedStore, withCircuitBreaker } from '../storage/circuit-breaker.js';
import { deleteAll, sharedPrefix, sitePrefix } from '../storage/keys.js';

/** The stores as one executor sees them. */
export class ExecutorStores {
  readonly site: Site;
  readonly memory: MemoryPool;
  readonly disk: GuardedStore | undefined;
  readonly offHeap: GuardedStore | undefined;
  readonly exchange: GuardedStore | undefined;
  /** Bytes of blocks and shuffle output in the disk store. */
  diskUsed = 0;
  #written = 0;

  constructor({ stores, exchange }: Backends, site: Site, maxMemory: number) {
    const open = (backend: StoreBackend | undefined): GuardedStore | undefined =>
      backend && withCircuitBreaker(backend, site);
    this.site = site;
    this.memory = new MemoryPool(maxMemory, stores.memory?.open<Resident>());
    this.disk = open(stores.disk);
    this.offHeap = open(stores.offHeap);
    this.exchange = open(exchange);
  }

  /** A key that has never been used, so that a slow delete cannot remove a newer block. */
  newKey(name: string): string {
    return `${sitePrefix(this.site)}${name}-${this.#written++}`;
  }

  /** The same, for a block that outlives this executor. */
  newSharedKey(name: string): string {
    return `${sharedPrefix(this.site.appId)}${name}-${this.site.executorId}-${this.#written++}`;
  }

  async close(): Promise<void> {
    if (this.disk && this.#written > 0) await Promise.allSettled([deleteAll(this.disk, sitePrefix(this.site))]);
    await Promise.allSettled([this.disk?.close(), this.offHeap?.close(), this.exchange?.close()]);
  }
}
