import type { StoreBackend } from '../../contracts/block-store.js';
import type { MemoryBackend } from '../../contracts/memory-store.js';

/** The stores that storage levels use, for the option `stores` of `createContext`. */
export interface Stores {
  /** The store for levels that use memory, such as `memoryStore({ maxBytes: '1GiB' })`. */
  memory?: MemoryBackend;
  /** The store for levels that use the disk, and for shuffles and sorts that outgrow memory, such as `diskStore()`. */
  disk?: StoreBackend;
  /**
   * The store for `OFF_HEAP` and `MEMORY_AND_OFF_HEAP`, such as `redisStore({ url })`. It must be one that all
   * executors share.
   */
  offHeap?: StoreBackend;
}

/** A kind of tier, by its name in the option `stores`. */
export type Slot = keyof Stores;

/**
 * One of the places in which a level keeps blocks. A block goes to the first tier that takes it, and moves to the next
 * when it is evicted. A shared tier, such as the off-heap store, always gets a copy.
 */
export interface Tier {
  /** Which of the `stores` it is. */
  slot: keyof Stores;
  /** Whether it holds the records as objects or as bytes. */
  form: 'objects' | 'bytes';
}
