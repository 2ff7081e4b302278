export interface CacheInfo {
  name: string;
  partitions: number;
  bytes: number;
}
