/** The first byte of each column. These numbers are stored: add to them, never change them. */
export const Column = {
  /** One value after another, as `ValueWriter` writes them. */
  values: 0,
  /** One value for every row. */
  constant: 1,
  numbers: 2,
  booleans: 3,
  /** Lengths, then all the text. */
  strings: 4,
  /** Distinct strings, then a number for each row. */
  dictionary: 5,
  dates: 6,
  /** Objects with the same class and fields: a column for each field. */
  structs: 7,
  /** Short arrays of one length: a column for each position. */
  tuples: 8,
  /** Lengths, then one column of all the elements. */
  lists: 9,
  /** A group number for each row, then a column for each group. */
  mixed: 10,
} as const;

/** The second byte of a column of numbers. These are stored too. */
export const NumberKind = { uint8: 0, int16: 1, int32: 2, float64: 3 } as const;
