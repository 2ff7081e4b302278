import type { StoreBackend } from '../contracts/block-store.js';
import type { FileSystemBackend } from '../contracts/file-system.js';
import type { Serializer } from '../contracts/serializer.js';
import type { Stores } from '../storage/tiers.js';

/** What a context is wired with. It travels to each executor as it starts. */
export interface Backends {
  stores: Stores;
  /** Where shuffle output goes, if executors cannot keep it themselves. */
  exchange?: StoreBackend;
  fileSystems: Record<string, FileSystemBackend>;
  serializer?: Serializer;
}
