import type { StoreBackend } from '../../contracts/block-store.js';
import type { MemoryBackend } from '../../contracts/memory-store.js';

export interface Stores {
  memory?: MemoryBackend;
  disk?: StoreBackend;
  /** Must be shared by all executors. */
  offHeap?: StoreBackend;
}

/** A kind of tier, by its name in the option `stores`. */
export type Slot = keyof Stores;

/** A place for a block. A block goes to the first tier that takes it, and moves down when it is evicted. A shared tier always gets a copy. */
export interface Tier {
  slot: keyof Stores;
  form: 'objects' | 'bytes';
}
