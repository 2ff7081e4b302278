export type { BlockListing, BlockStore, Site, StoreBackend } from './contracts/block-store.js';
export type { Checkpointer, CheckpointStore, Manifest, PartitionSlot, Receipt } from './contracts/checkpointer.js';
export type { FileInfo, FileSystem, FileSystemBackend, Output } from './contracts/file-system.js';
export type { MemoryBackend, MemoryStore } from './contracts/memory-store.js';
export type { Serializer } from './contracts/serializer.js';
export { AfterglowError, type ErrorCode, type Warning } from './support/errors.js';
export type { Size } from './support/size.js';
