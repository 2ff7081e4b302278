// What the driver knows of stored data. None of it keeps its RDD alive, so that all can be freed when the RDD is.
import type { CheckpointStore, Import, Receipt } from '../contracts/checkpointer.js';
import type { FileInfo } from '../contracts/file-system.js';
import type { BadRecordReport, Split } from '../files/formats.js';
import type { CacheSpec, MapOutput } from '../protocol/stage.js';

/** What makes a checkpoint or an off-heap cache findable by later runs. */
export interface Naming {
  name: string;
  version?: string;
  ttlMs?: number;
  /** One for each partition, once the store has been searched. */
  fingerprints?: string[];
  /** Whether its partitions come from another run's shuffle, and so stand or fall together. */
  provisional?: boolean;
  /** Whether such a set has fallen. */
  distrusted?: boolean;
}

export interface Cache {
  spec: CacheSpec;
  replication: number;
  named?: Naming;
  /** Whether an action has used it, after which its level is fixed. */
  used: boolean;
  /** By partition, then by executor. */
  copies: Map<number, Map<string, { memory?: number; disk?: number }>>;
  /** By partition. */
  shared: Map<number, { key: string; size: number }>;
  evictions: number;
}

export function isCached(cache: Cache | undefined, partition: number): boolean {
  return cache !== undefined && (cache.copies.has(partition) || cache.shared.has(partition));
}

export function cachedPartitions(cache: Cache): number[] {
  return [...new Set([...cache.copies.keys(), ...cache.shared.keys()])];
}

/** Every copy counts. */
export function cacheSizes({ copies, shared }: Cache): { memSize: number; diskSize: number; offHeapSize: number } {
  const all = [...copies.values()].flatMap((holders) => [...holders.values()]);
  return {
    memSize: all.reduce((sum, { memory = 0 }) => sum + memory, 0),
    diskSize: all.reduce((sum, { disk = 0 }) => sum + disk, 0),
    offHeapSize: [...shared.values()].reduce((sum, { size }) => sum + size, 0),
  };
}

export interface Shuffle {
  id: number;
  reducers: number;
  /** By map partition. */
  outputs: (MapOutput | undefined)[];
  /** Kept when an output is lost, to tell whether it comes out the same again. */
  digests: (string | undefined)[];
  /** For a sort: a block of the keys that divide its partitions. */
  bounds?: Uint8Array;
  /** The map partitions whose combiner's accumulator updates have been counted. */
  counted: Set<number>;
  /** Settles when the job that is writing it stops doing so. */
  writing?: Promise<unknown>;
  freed: boolean;
}

export function missingOutputs({ outputs }: Shuffle): number[] {
  return outputs.flatMap((output, partition) => (output ? [] : partition));
}

/** A checkpointer, as the driver has opened it and as executors fetch it. */
export interface CheckpointLocation {
  resourceId: string;
  store: CheckpointStore;
}

export type PendingCheckpoint = { kind: 'local' } | ReliableCheckpoint;

export interface ReliableCheckpoint {
  kind: 'reliable';
  location: CheckpointLocation;
  name: string;
  named?: Naming;
  receipts: Map<number, Receipt>;
  /** The partitions that this run has written or read whole, with what the classes in each import. */
  confirmed: Map<number, Import[]>;
  committing?: Promise<void>;
}

export interface FileInput {
  paths: string[];
  onBadRecord?(record: BadRecordReport): unknown;
  files?: FileInfo[];
  splits?: Split[];
  /** The running jobs that rely on this listing. */
  users: number;
  /** Settles when the listing in progress has been taken up. */
  listing?: Promise<void>;
  /** Set by `unpersist`: shuffle output no longer stands in the way of new content. */
  released: boolean;
  /** The bad records that have been reported. */
  reported: Set<string>;
}
