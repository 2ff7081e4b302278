// An object literal is several times as fast as setting fields one by one.
import { BoundedMap, remember } from '../../support/remember.js';
import { keyInLiteral } from '../key-in-literal.js';

export interface RecordField {
  name: string;
  /** Its position in a row. */
  index: number;
}

/** The fields of a header that are among `wanted`, or all of them. */
export function fieldsOf(names: string[], wanted: readonly string[] | undefined): RecordField[] {
  return names.flatMap((name, index) => (!wanted || wanted.includes(name) ? { name, index } : []));
}

export function literalOf(fields: RecordField[], expressionOf: (index: number) => string): string {
  return `{ ${fields.map(({ name, index }) => `${keyInLiteral(name)}: ${expressionOf(index)}`)} }`;
}

type Maker = (row: unknown[]) => object;

const makers = new BoundedMap<string, Maker>(200);

/** The columns from `firstUnnamed` on are left out where they are empty. */
export function recordMaker(fields: RecordField[], firstUnnamed: number): Maker {
  const named = fields.filter(({ index }) => index < firstUnnamed);
  const extras = fields
    .slice(named.length)
    .map(({ name, index }) => `if (row[${index}] !== '') record[${JSON.stringify(name)}] = row[${index}];`);
  const source = `const record = ${literalOf(named, (index) => `row[${index}]`)}; ${extras.join(' ')} return record;`;
  return remember(makers, source, () => new Function('row', source) as Maker);
}
