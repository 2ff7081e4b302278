/**
 * Says how `sc.source` reads records from somewhere other than files, such as a database table or an API. A `Partition`
 * describes one slice of the data, such as a range of ids, and can be any value that a record can be.
 */
export interface Source<T = unknown, Partition = unknown> {
  /** Names the source in messages and in the lineage. If it changes, what was made from the source is not reused. */
  name: string;
  /**
   * Lists the partitions, in order. It runs on the driver for each job, except while a cache or a shuffle still holds
   * their records.
   */
  partitions(): readonly Partition[] | PromiseLike<readonly Partition[]>;
  /**
   * Returns a value that changes whenever the partition's records do, such as the time of the last update. It runs on
   * the driver. Without it, a later run reuses nothing that was made from the partition.
   */
  version?(partition: Partition): unknown;
  /**
   * Gives the records of one partition, one by one. It is copied to an executor like any other function, and may be
   * stopped early. After a failure it runs again, and should then give the same records.
   */
  read(partition: Partition): Iterable<T> | AsyncIterable<T> | PromiseLike<Iterable<T> | AsyncIterable<T>>;
}
