// An object literal is several times as fast as setting fields one by one.

import { keyInLiteral } from '../../codec/key-in-literal.js';
import type { ReadContext } from '../../contracts/file-format.js';
import { BoundedMap, remember } from '../../support/remember.js';
import { onlyComparedIn } from '../only-compared.js';

export interface RecordField {
  name: string;
  /** Its position in a row. */
  index: number;
  isOnlyCompared: boolean;
}

/** The fields of a header that the job reads. */
export function fieldsOf(names: string[], context: ReadContext): RecordField[] {
  const compared = onlyComparedIn(context);
  return names.flatMap((name, index) =>
    (context.fields?.includes(name) ?? true) ? { name, index, isOnlyCompared: compared.includes(name) } : [],
  );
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
