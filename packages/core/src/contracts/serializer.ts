/** Turns batches of records into bytes for caches and checkpoints. Its functions travel to executors. */
export interface Serializer {
  /** Stored in every block, so that a block is never read by another serializer. */
  name: string;
  encode(records: unknown[]): Uint8Array;
  decode(bytes: Uint8Array): unknown[];
}
