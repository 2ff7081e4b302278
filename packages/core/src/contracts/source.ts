/** Records from anywhere but files, such as a database table or an API. A partition is any value that a record may be. */
export interface Source<T = unknown, Partition = unknown> {
  /** For messages and the lineage. It counts in fingerprints too. */
  name: string;
  /** On the driver, for each job: the partitions, in order. While a cache or a shuffle holds their records, it is not asked. */
  partitions(): readonly Partition[] | PromiseLike<readonly Partition[]>;
  /**
   * On the driver: a value that changes whenever the partition's records do, such as the time of the last update.
   * Without one, nothing made from the partition is reused by a later run.
   */
  version?(partition: Partition): unknown;
  /**
   * In an executor: the records of one partition, one by one. It is copied like any function. It runs again after a
   * failure, when it should give the same records, and it may be stopped early.
   */
  read(partition: Partition): Iterable<T> | AsyncIterable<T> | PromiseLike<Iterable<T> | AsyncIterable<T>>;
}
