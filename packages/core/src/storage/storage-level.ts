import { isDeepStrictEqual } from 'node:util';
import { checkBoolean, checkInteger, invalid } from '../support/check.js';

const NAMES = [
  'NONE',
  'DISK_ONLY',
  'DISK_ONLY_2',
  'DISK_ONLY_3',
  'MEMORY_ONLY',
  'MEMORY_ONLY_2',
  'MEMORY_ONLY_SER',
  'MEMORY_ONLY_SER_2',
  'MEMORY_AND_DISK',
  'MEMORY_AND_DISK_2',
  'MEMORY_AND_DISK_SER',
  'MEMORY_AND_DISK_SER_2',
  'OFF_HEAP',
  'MEMORY_AND_OFF_HEAP',
] as const;

/** The name of one of the constants of `StorageLevel`, such as `'MEMORY_AND_DISK'`. */
export type StorageLevelName = (typeof NAMES)[number];

/**
 * Says where a persisted RDD is kept, in what form, and on how many executors. Pass one of the constants, or just its
 * name, to `rdd.persist`.
 */
export class StorageLevel {
  /** Keeps nothing. This is the level of an RDD that is not persisted. */
  static readonly NONE = new StorageLevel(false, false, false, false);
  /** Keeps partitions in files on the executor's disk. */
  static readonly DISK_ONLY = new StorageLevel(true, false, false, false);
  /** Keeps partitions on disk, on two executors. */
  static readonly DISK_ONLY_2 = new StorageLevel(true, false, false, false, 2);
  /** Keeps partitions on disk, on three executors. */
  static readonly DISK_ONLY_3 = new StorageLevel(true, false, false, false, 3);
  /**
   * Keeps records in memory as objects, which are the quickest to read. A partition that does not fit is computed again
   * when it is needed. This is the level of `cache()`.
   */
  static readonly MEMORY_ONLY = new StorageLevel(false, true, false, true);
  /** Keeps records in memory as objects, on two executors. */
  static readonly MEMORY_ONLY_2 = new StorageLevel(false, true, false, true, 2);
  /** Keeps records in memory as bytes ("serialized"). They take less room than objects, but have to be decoded. */
  static readonly MEMORY_ONLY_SER = new StorageLevel(false, true, false, false);
  /** Keeps records in memory as bytes, on two executors. */
  static readonly MEMORY_ONLY_SER_2 = new StorageLevel(false, true, false, false, 2);
  /** Keeps records in memory as objects, and puts the partitions that do not fit on disk. */
  static readonly MEMORY_AND_DISK = new StorageLevel(true, true, false, true);
  /** Keeps records in memory as objects, or on disk if they do not fit, on two executors. */
  static readonly MEMORY_AND_DISK_2 = new StorageLevel(true, true, false, true, 2);
  /** Keeps records in memory as bytes, and puts the partitions that do not fit on disk. */
  static readonly MEMORY_AND_DISK_SER = new StorageLevel(true, true, false, false);
  /** Keeps records in memory as bytes, or on disk if they do not fit, on two executors. */
  static readonly MEMORY_AND_DISK_SER_2 = new StorageLevel(true, true, false, false, 2);
  /** Keeps partitions in the store `stores.offHeap`, such as Redis, where they survive the loss of an executor. */
  static readonly OFF_HEAP = new StorageLevel(false, false, true, false);
  /** Keeps records in memory as objects, and also keeps a copy of every partition in the off-heap store. */
  static readonly MEMORY_AND_OFF_HEAP = new StorageLevel(false, true, true, true);

  /** Whether partitions may be kept on disk. The disk gets only those that the level's other stores do not take. */
  readonly useDisk: boolean;
  /** Whether partitions are kept in the executors' memory. */
  readonly useMemory: boolean;
  /** Whether every partition is kept in the off-heap store. */
  readonly useOffHeap: boolean;
  /** Whether memory holds the records as objects, rather than as bytes. */
  readonly deserialized: boolean;
  /** How many executors keep a copy of each partition. The off-heap store holds only one copy, whatever this is. */
  readonly replication: number;

  /** Makes a level that none of the constants covers. The arguments become the fields of the same names. */
  constructor(useDisk: boolean, useMemory: boolean, useOffHeap: boolean, deserialized: boolean, replication = 1) {
    this.useDisk = checkBoolean('useDisk', useDisk);
    this.useMemory = checkBoolean('useMemory', useMemory);
    this.useOffHeap = checkBoolean('useOffHeap', useOffHeap);
    this.deserialized = checkBoolean('deserialized', deserialized);
    this.replication = checkInteger('replication', replication, 1);
    Object.freeze(this);
  }

  /** Describes the level in words, such as `Memory Deserialized 1x Replicated`. */
  get description(): string {
    const places = `${this.useDisk ? 'Disk ' : ''}${this.useMemory ? 'Memory ' : ''}${this.useOffHeap ? 'OffHeap ' : ''}`;
    return `${places}${this.deserialized ? 'Deserialized' : 'Serialized'} ${this.replication}x Replicated`;
  }

  /** Returns whether `other` has the same five settings. */
  equals(other: StorageLevel): boolean {
    return isDeepStrictEqual({ ...this }, { ...other });
  }

  /** Returns the name of the constant that equals this level, or a description if there is none. */
  toString(): string {
    return NAMES.find((name) => this.equals(StorageLevel[name])) ?? `StorageLevel(${this.description})`;
  }
}

// The bundler renames a class that refers to itself, and that name would be printed.
Object.defineProperty(StorageLevel, 'name', { value: 'StorageLevel' });

/** Takes a level by its fields, since it may come from another copy of core. */
export function toStorageLevel(level: StorageLevel | StorageLevelName): StorageLevel {
  if (level instanceof StorageLevel) return level;
  if (typeof level === 'string' && NAMES.includes(level)) return StorageLevel[level];
  if (typeof level !== 'object' || level === null || !('useMemory' in level)) {
    throw invalid('The storage level', `a StorageLevel or one of ${NAMES.join(', ')}`, level);
  }
  const { useDisk, useMemory, useOffHeap, deserialized, replication } = level as StorageLevel;
  return new StorageLevel(useDisk, useMemory, useOffHeap, deserialized, replication);
}
