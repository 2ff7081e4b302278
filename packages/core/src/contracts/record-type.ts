/** How the instances of a class are stored, sent and compared as keys. */
export interface RecordType<T extends object = object, Encoded = unknown> {
  /** Stands for the class in what is stored. Change it if the encoded data comes to mean something else. */
  name: string;
  /** The class, or a function such as `dayjs` that has its `prototype`. A subclass needs a type of its own. */
  type: { readonly prototype: T };
  /** Gives what a record could hold, which may include instances of other types. Instances with equal data are equal keys. */
  encode(value: T): Encoded;
  /** Gives an instance for which `encode` gives the same data again. */
  decode(encoded: Encoded): T;
}
