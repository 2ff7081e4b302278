/**
 * Says how the instances of one class are stored, sent between threads and compared as keys. Pass these in the option
 * `types` of `createContext`.
 */
export interface RecordType<T extends object = object, Encoded = unknown> {
  /** Identifies the class in stored data. Change it if the meaning of the encoded data changes. */
  name: string;
  /**
   * The class, or a function such as `dayjs` that has the class's `prototype`. A subclass needs a `RecordType` of its
   * own.
   */
  type: { readonly prototype: T };
  /**
   * Turns an instance into any data that a record could hold, which may include instances of other `types`. Instances
   * with equal data count as equal keys.
   */
  encode(value: T): Encoded;
  /** Turns the data back into an instance. Encoding that instance must give the same data again. */
  decode(encoded: Encoded): T;
}
