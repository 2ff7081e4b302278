// Moving fields between records and columns is the codec's inner loop. A loop shared by all shapes would
// look each field up by name, so each shape gets loops of its own, in which V8 knows the layout.
import { BoundedMap, remember } from '../support/remember.js';
import { keyInLiteral } from './key-in-literal.js';

type Split = (rows: unknown[], prototype: object) => unknown[][] | undefined;
type Join = (columns: ArrayLike<unknown>[], count: number, prototype?: object) => unknown[];

const splitters = new BoundedMap<string, Split>(500);
const joiners = new BoundedMap<string, Join>(500);

function splitter(fields: (string | number)[], mismatch: string): Split {
  const columns = fields.map((_, index) => `c${index}`);
  const source = `
    const count = rows.length;
    ${columns.map((column) => `const ${column} = new Array(count);`).join(' ')}
    for (let i = 0; i < count; i++) {
      const row = rows[i];
      if (typeof row !== 'object' || row === null) return;
      ${mismatch}
      ${fields.map((field, index) => `c${index}[i] = row[${JSON.stringify(field)}];`).join(' ')}
    }
    return [${columns}];`;
  return new Function('rows', 'prototype', source) as Split;
}

function joiner(width: number, row: string): Join {
  const source = `
    ${Array.from({ length: width }, (_, index) => `const c${index} = columns[${index}];`).join(' ')}
    const rows = new Array(count);
    for (let i = 0; i < count; i++) { ${row} }
    return rows;`;
  return new Function('columns', 'count', 'prototype', source) as Join;
}

/** A column for each key, or `undefined` unless every row has this prototype and just these keys, in order. */
export function splitStructs(rows: unknown[], prototype: object, keys: string[]): unknown[][] | undefined {
  const names = JSON.stringify(keys);
  const split = remember(splitters, names, () => {
    const expected = keys.map((key, index) => `seen === ${index} ? ${JSON.stringify(key)} : `).join('');
    return splitter(
      keys,
      `let seen = 0;
      for (const key in row) { if (key !== (${expected}null)) return; seen++; }
      if (seen !== ${keys.length} || Object.getPrototypeOf(row) !== prototype) return;`,
    );
  });
  return split(rows, prototype);
}

/** A column for each position. Every row must be an array of this length. */
export function splitTuples(rows: unknown[], width: number): unknown[][] {
  const split = remember(splitters, String(width), () => splitter([...Array(width).keys()], ''));
  return split(rows, Array.prototype) as unknown[][];
}

/** With a `prototype`, no key may be found on it. */
export function joinStructs(
  columns: ArrayLike<unknown>[],
  count: number,
  keys: string[],
  prototype?: object,
): unknown[] {
  const join = remember(joiners, `${prototype ? 'class' : 'plain'}${JSON.stringify(keys)}`, () => {
    const names = keys.map((key) => JSON.stringify(key));
    const row = prototype
      ? `const row = rows[i] = Object.create(prototype); ${names.map((name, index) => `row[${name}] = c${index}[i];`).join(' ')}`
      : `rows[i] = { ${keys.map((key, index) => `${keyInLiteral(key)}: c${index}[i]`)} };`;
    return joiner(keys.length, row);
  });
  return join(columns, count, prototype);
}

export function joinTuples(columns: ArrayLike<unknown>[], count: number): unknown[] {
  const join = remember(joiners, String(columns.length), () =>
    joiner(columns.length, `rows[i] = [${columns.map((_, index) => `c${index}[i]`)}];`),
  );
  return join(columns, count);
}
