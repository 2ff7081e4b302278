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

export type StorageLevelName = (typeof NAMES)[number];

/** Where a persisted RDD is kept, in what form, and on how many executors. */
export class StorageLevel {
  static readonly NONE = new StorageLevel(false, false, false, false);
  static readonly DISK_ONLY = new StorageLevel(true, false, false, false);
  static readonly DISK_ONLY_2 = new StorageLevel(true, false, false, false, 2);
  static readonly DISK_ONLY_3 = new StorageLevel(true, false, false, false, 3);
  static readonly MEMORY_ONLY = new StorageLevel(false, true, false, true);
  static readonly MEMORY_ONLY_2 = new StorageLevel(false, true, false, true, 2);
  static readonly MEMORY_ONLY_SER = new StorageLevel(false, true, false, false);
  static readonly MEMORY_ONLY_SER_2 = new StorageLevel(false, true, false, false, 2);
  static readonly MEMORY_AND_DISK = new StorageLevel(true, true, false, true);
  static readonly MEMORY_AND_DISK_2 = new StorageLevel(true, true, false, true, 2);
  static readonly MEMORY_AND_DISK_SER = new StorageLevel(true, true, false, false);
  static readonly MEMORY_AND_DISK_SER_2 = new StorageLevel(true, true, false, false, 2);
  static readonly OFF_HEAP = new StorageLevel(false, false, true, false);
  /** Objects in memory, and always a copy off-heap. */
  static readonly MEMORY_AND_OFF_HEAP = new StorageLevel(false, true, true, true);

  readonly useDisk: boolean;
  readonly useMemory: boolean;
  readonly useOffHeap: boolean;
  /** Whether memory holds records as objects rather than bytes. */
  readonly deserialized: boolean;
  readonly replication: number;

  constructor(useDisk: boolean, useMemory: boolean, useOffHeap: boolean, deserialized: boolean, replication = 1) {
    this.useDisk = checkBoolean('useDisk', useDisk);
    this.useMemory = checkBoolean('useMemory', useMemory);
    this.useOffHeap = checkBoolean('useOffHeap', useOffHeap);
    this.deserialized = checkBoolean('deserialized', deserialized);
    this.replication = checkInteger('replication', replication, 1);
    Object.freeze(this);
  }

  /** In Spark's words, such as `Memory Deserialized 1x Replicated`. */
  get description(): string {
    const places = `${this.useDisk ? 'Disk ' : ''}${this.useMemory ? 'Memory ' : ''}${this.useOffHeap ? 'OffHeap ' : ''}`;
    return `${places}${this.deserialized ? 'Deserialized' : 'Serialized'} ${this.replication}x Replicated`;
  }

  equals(other: StorageLevel): boolean {
    return isDeepStrictEqual({ ...this }, { ...other });
  }

  /** The name of the equal constant, if there is one. */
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
