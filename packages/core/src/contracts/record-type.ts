/** How the instances of a class are stored, sent and compared as keys. */
export interface RecordType<T extends object = object, Encoded = unknown> {
  /** Stands for the class in what is stored, so it has to stay the same. */
  name: string;
  type: abstract new (...values: never[]) => T;
  /** Gives plain data. Instances with equal data are equal keys. */
  encode(value: T): Encoded;
  decode(encoded: Encoded): T;
}
