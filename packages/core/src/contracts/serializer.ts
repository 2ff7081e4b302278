/**
 * Turns batches of records into bytes and back, for caches and checkpoints. Pass one as the option `serializer` of
 * `createContext`. Its functions are copied to the executors.
 */
export interface Serializer {
  /**
   * Identifies the serializer. It is stored in every block, so that a block is never read by a different serializer.
   */
  name: string;
  /** Turns a batch of records into bytes. */
  encode(records: unknown[]): Uint8Array;
  /** Turns the bytes from one call of `encode` back into the records. */
  decode(bytes: Uint8Array): unknown[];
}
