import type { CheckedType } from '../codec/record-types.js';
import type { FileSystemBackend } from '../contracts/file-system.js';
import type { Serializer } from '../contracts/serializer.js';
import type { StoreBackends } from '../storage/executor-stores.js';

/** What a context is wired with. It travels to each executor as it starts. */
export interface Backends extends StoreBackends {
  fileSystems: Record<string, FileSystemBackend>;
  serializer?: Serializer;
  types?: CheckedType[];
}
