import { invalid } from '../support/check.js';
import type { BlockStore, Site } from './block-store.js';

/** Proof that one partition was written whole. Plain JSON. */
export interface Receipt {
  /** Where the checkpointer put the bytes. No other write ever uses it. */
  key: string;
  size: number;
  /** CRC-32 of the bytes. */
  checksum: number;
}

/** What a committed checkpoint is made of. Plain JSON. */
export interface Manifest {
  /** A user's name for the checkpoint, or one that the engine made up. See `checkCheckpointName`. */
  name: string;
  /** The RDD and the application that wrote it, for people. */
  description: string;
  /** One receipt for each partition, in order. */
  partitions: Receipt[];
  /** Present if the records are pairs, placed by this hash of their keys. */
  partitioner?: string;
  /** What the classes of its records import. If absent that is unknown, and nothing made from it is reused. */
  imports?: { specifier: string; from: string }[];
  /** What an incremental checkpoint keeps for later runs. No record is read from these, but they stay as long as it does. */
  mapOutputs?: KeptOutput[];
}

export interface KeptOutput extends Receipt {
  fingerprint: string;
}

/** A module, as the file `from` asks for it. */
export type Import = NonNullable<Manifest['imports']>[number];

/** Where a partition belongs. */
export interface PartitionSlot {
  name: string;
  partition: number;
  /** For a named checkpoint: up to 200 characters of `a-f 0-9 -` that stand for the partition's content. */
  fingerprint?: string;
}

/** An opened checkpointer. Calls may overlap, also from other threads, processes and applications. */
export interface CheckpointStore {
  /**
   * Stores a partition durably and apart from every other write, also of the same slot. With a
   * fingerprint, `find` gives a receipt from then on. If `chunks` throws or the store fails, rejects
   * with that error, and `find` is not affected.
   */
  write(slot: PartitionSlot, chunks: AsyncIterable<Uint8Array>, options?: { signal?: AbortSignal }): Promise<Receipt>;
  /** The receipt of the last whole write with this fingerprint. `undefined` if none, or unreadable. An outage rejects. */
  find(name: string, fingerprint: string): Promise<Receipt | undefined>;
  /** The fingerprints written under `name`, in any order. */
  fingerprints(name: string): AsyncIterable<string>;
  /** The partition's bytes. Throws `CHECKPOINT_DAMAGED`, at the end at the latest, if they are missing or differ from the receipt. */
  read(receipt: Receipt, options?: { signal?: AbortSignal }): AsyncIterable<Uint8Array>;
  /** Stores a manifest in one atomic step, never over another, and resolves to a location for `load`. */
  commit(manifest: Manifest): Promise<string>;
  /** Rejects with `CHECKPOINT_NOT_FOUND`, `CHECKPOINT_DAMAGED`, or `FORMAT_UNSUPPORTED` for a newer format. */
  load(location: string): Promise<Manifest>;
  /** Has `find` give this receipt for this fingerprint too. Without it, the partition is read and written again. */
  refile?(name: string, fingerprint: string, receipt: Receipt): Promise<void>;
  /**
   * Keeps plain JSON for the next run under `name`, in place of the last. Without this and `readNotes`, each run reads
   * its input files to digest them, and cannot name what has changed.
   */
  writeNotes?(name: string, notes: object): Promise<void>;
  /** `undefined` if there are none, or they are unreadable. An outage rejects. */
  readNotes?(name: string): Promise<unknown>;
  /**
   * Where the memos of `mapAsync` and `mapBatches` go: a durable store, in which they use the keys below `NAME/memo/`.
   * Only the driver uses it, and it is `close` that must close it. Without it, a memo is refused.
   */
  memos?: BlockStore;
  close(): Promise<void>;
}

/** Where checkpoints go. */
export interface Checkpointer {
  name: string;
  /** Where they are, for people: a folder or a URL with no secret in it. */
  location?: string;
  /** Travels to executors like any other function. */
  open(site: Site): CheckpointStore | Promise<CheckpointStore>;
}

const NAME = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_ .:@+=-]*$/u;

/** Returns `name`, or throws if it cannot name a checkpoint, a cache or a memo. Case matters. */
export function checkCheckpointName(name: string): string {
  if (typeof name === 'string' && NAME.test(name) && Buffer.byteLength(name) <= 80) return name;
  throw invalid(
    'The name of a checkpoint, cache or memo',
    'at most 80 bytes of letters, digits, spaces and _ . : @ + = - that start with a letter or digit (it is not a path)',
    name,
  );
}

/** Spells a name as one key segment. Different names stay different, also where files ignore case. */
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
