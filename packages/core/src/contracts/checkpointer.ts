import { invalid } from '../support/check.js';
import type { BlockStore, Site } from './block-store.js';

/** Proves that one partition was written completely, and says where it is. It is plain JSON. */
export interface Receipt {
  /** Where the checkpointer put the bytes. No other write ever uses this key. */
  key: string;
  /** The number of bytes. */
  size: number;
  /** The CRC-32 of the bytes. */
  checksum: number;
}

/** Lists what a complete checkpoint is made of. It is plain JSON. */
export interface Manifest {
  /** The user's name for the checkpoint, or one that Afterglow made up. It passes `checkCheckpointName`. */
  name: string;
  /** Names the RDD and the application that wrote it, for people to read. */
  description: string;
  /** The receipt of each partition, in order. */
  partitions: Receipt[];
  /** Names the hash function that placed the records, if they are pairs that are partitioned by key. */
  partitioner?: string;
  /**
   * The modules that the classes of its records import. Each has the `specifier` of the import, and the file that it is
   * imported `from`. If this is absent the imports are unknown, and nothing made from the checkpoint is reused.
   */
  imports?: { specifier: string; from: string }[];
  /**
   * The shuffle output that an incremental checkpoint keeps for later runs. The checkpoint's records are not read from
   * it, but it must be kept as long as the checkpoint is.
   */
  mapOutputs?: KeptOutput[];
}

/** The receipt for a piece of shuffle output that an incremental checkpoint keeps. */
export interface KeptOutput extends Receipt {
  /** Identifies the content, so that a later run can find it. */
  fingerprint: string;
}

/** A module, as the file `from` asks for it. */
export type Import = NonNullable<Manifest['imports']>[number];

/** Says which partition of which checkpoint is being written. */
export interface PartitionSlot {
  /** The name of the checkpoint. */
  name: string;
  /** The index of the partition, from 0. */
  partition: number;
  /** Identifies the partition's content, in up to 200 characters of `a-f 0-9 -`. Only a named checkpoint has it. */
  fingerprint?: string;
}

/**
 * An open checkpointer, which writes and reads partitions and manifests. Calls may overlap, also from other threads,
 * processes and applications.
 */
export interface CheckpointStore {
  /**
   * Stores a partition durably, and separately from every other write, even one for the same slot. If the slot has a
   * fingerprint, `find` gives a receipt for it from then on. If `chunks` throws or the store fails, it rejects with
   * that error, and `find` is not affected. `signal` cancels the write.
   */
  write(slot: PartitionSlot, chunks: AsyncIterable<Uint8Array>, options?: { signal?: AbortSignal }): Promise<Receipt>;
  /**
   * Resolves to the receipt of the last complete write with this name and fingerprint. It resolves to `undefined` if
   * there is none, or if the receipt is unreadable. An outage rejects.
   */
  find(name: string, fingerprint: string): Promise<Receipt | undefined>;
  /** Lists the fingerprints that were written under `name`, in any order. */
  fingerprints(name: string): AsyncIterable<string>;
  /**
   * Streams the partition's bytes. If they are missing or do not match the receipt, it throws `CHECKPOINT_DAMAGED`, at
   * the latest when the stream ends. `signal` cancels the read.
   */
  read(receipt: Receipt, options?: { signal?: AbortSignal }): AsyncIterable<Uint8Array>;
  /**
   * Stores a manifest in one atomic step, and resolves to a location for `load`. It never replaces another manifest.
   */
  commit(manifest: Manifest): Promise<string>;
  /**
   * Reads the manifest at `location`. It rejects with `CHECKPOINT_NOT_FOUND` if there is none, `CHECKPOINT_DAMAGED` if
   * it is damaged, and `FORMAT_UNSUPPORTED` if it has a newer format.
   */
  load(location: string): Promise<Manifest>;
  /**
   * Makes `find` give an existing receipt for this fingerprint too. Without this method, the partition is read and
   * written again.
   */
  refile?(name: string, fingerprint: string, receipt: Receipt): Promise<void>;
  /**
   * Stores plain JSON under `name` for the next run, replacing the previous notes. Without this method and `readNotes`,
   * each run has to read its input files to hash them, and cannot say what has changed.
   */
  writeNotes?(name: string, notes: object): Promise<void>;
  /**
   * Resolves to what `writeNotes` last stored under `name`, or to `undefined` if there are no notes or they are
   * unreadable. An outage rejects.
   */
  readNotes?(name: string): Promise<unknown>;
  /**
   * A durable store for the memos of `mapAsync` and `mapBatches`, which use the keys below `NAME/memo/`. Only the
   * driver uses it, and this object's `close` must close it. Without it, the option `memo` is refused.
   */
  memos?: BlockStore;
  /** Releases connections and files. What was written stays. */
  close(): Promise<void>;
}

/**
 * Describes where checkpoints go, for the option `checkpointer`. The function `checkpointer` makes one from any durable
 * store, so you rarely need to write your own.
 */
export interface Checkpointer {
  /** A short name for this kind of checkpointer, for messages. */
  name: string;
  /** Where the checkpoints are, for people to read: a folder, or a URL with no secret in it. */
  location?: string;
  /** Opens the checkpointer. It is copied to the executors like any other function. */
  open(site: Site): CheckpointStore | Promise<CheckpointStore>;
}

const NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_ .:@+=-]*$/u;

/**
 * Returns `name`, or throws if it is not a valid name for a checkpoint, a cache or a memo. A name has up to 80 bytes of
 * letters, digits, spaces and `_ . : @ + = -`, and starts with a letter, a digit or `_`. Case matters.
 */
export function checkCheckpointName(name: string): string {
  if (typeof name === 'string' && NAME.test(name) && Buffer.byteLength(name) <= 80) return name;
  throw invalid(
    'The name of a checkpoint, cache or memo',
    'at most 80 bytes of letters, digits, spaces and _ . : @ + = - that start with a letter, a digit or _ (it is not a path)',
    name,
  );
}

/**
 * Encodes the name of a checkpoint as one segment of a block key. Different names give different segments, even on a
 * file system that ignores case.
 */
export function nameToKeySegment(name: string): string {
  return checkCheckpointName(name).replace(/[^a-z0-9-]/gu, (character) =>
    Buffer.from(character).toString('hex').replace(/../g, '_$&'),
  );
}

/** The other way round. `undefined` if no name is spelled so. */
export function nameOfKeySegment(segment: string): string | undefined {
  try {
    const name = decodeURIComponent(segment.replaceAll('_', '%'));
    return nameToKeySegment(name) === segment ? name : undefined;
  } catch {
    return undefined;
  }
}
