/// <reference types="node" preserve="true" />
export type { Context } from './context/context.js';
export { type ContextOptions, createContext } from './context/create-context.js';
export type { IterateOptions, IterateResult } from './context/iterate.js';
export type { Accumulator, Broadcast, PerExecutor } from './context/shared-values.js';
export type { BlockListing, BlockStore, Site, StoreBackend } from './contracts/block-store.js';
export type {
  Checkpointer,
  CheckpointStore,
  KeptOutput,
  Manifest,
  PartitionSlot,
  Receipt,
} from './contracts/checkpointer.js';
export type {
  ByteRange,
  ColumnBatch,
  FileFormat,
  InputFile,
  ReadContext,
  WriteContext,
} from './contracts/file-format.js';
export type { FileInfo, FileSystem, FileSystemBackend, Output, StagedFile } from './contracts/file-system.js';
export type { MemoryBackend, MemoryStore } from './contracts/memory-store.js';
export type { RecordType } from './contracts/record-type.js';
export type { Serializer } from './contracts/serializer.js';
export type { Source } from './contracts/source.js';
export { type TaskContext, taskContext } from './executor/task-context.js';
export type { CsvFormatOptions, CsvRecord } from './formats/csv/settings.js';
export { csv, jsonLines, text } from './formats/index.js';
export type { TextFormatOptions } from './formats/text/settings.js';
export type { Comparable } from './keys/compare.js';
export type { ContextEvents } from './monitor/listeners.js';
export type {
  CacheAdvice,
  ExecutorDetails,
  ExecutorStorageStatus,
  JobInfo,
  LineageNode,
  RDDStorageDetails,
  RDDStorageInfo,
  StageInfo,
  TaskInfo,
  UiBackend,
} from './monitor/types.js';
export type { ReuseReport } from './persistence/forecast.js';
export type { BatchOptions, CallError, CallOptions, MemoOptions } from './rdd/ops/calls.js';
export type { BadRecord, CsvOptions, FileReadOptions, ReadOptions, RecordReadOptions } from './rdd/ops/file-sources.js';
export type { Stats } from './rdd/ops/folding.js';
export type { CheckpointOptions, NamedCacheOptions } from './rdd/ops/persistence.js';
export type { CsvSaveOptions, SaveOptions } from './rdd/ops/save-options.js';
export type { ActionOptions } from './rdd/plan.js';
export { type Dependency, RDD } from './rdd/rdd.js';
export type { Runtime } from './runtime/runtime.js';
export type { CacheInfo } from './storage/named-caches.js';
export { StorageLevel, type StorageLevelName } from './storage/storage-level.js';
export { resolveTiers } from './storage/tiers/resolve.js';
export type { Stores, Tier } from './storage/tiers/slots.js';
export { AfterglowError, type ErrorCode, type Warning, type WarningCode } from './support/errors.js';
export type { Size } from './support/size.js';
