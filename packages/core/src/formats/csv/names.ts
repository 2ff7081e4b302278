// The keys of a file's records.
import type { Row } from './parser.js';
import type { CsvSettings } from './settings.js';

/** An empty name becomes `_c` and its position, as in Spark. A repeated one gets `_2`, `_3` and so on. */
export function namesOf(header: Pick<Row, 'fields' | 'quoted'>, settings: CsvSettings): string[] {
  const written = header.fields.map((field, index) => (header.quoted[index] ? field : field.trim()) || `_c${index}`);
  const taken = new Set(written);
  const seen = new Set<string>();
  const names = written.map((name) => {
    let unique = name;
    for (let count = 2; seen.has(name) && taken.has(unique); count++) unique = `${name}_${count}`;
    seen.add(name);
    taken.add(unique);
    return unique;
  });
  return spelledAsAsked(names, settings);
}

/** A column that the option `columns` names in another case is keyed as the option has it. */
function spelledAsAsked(names: string[], { columns }: CsvSettings): string[] {
  const spelled = [...names];
  for (const [asked] of columns) {
    const alike = names.filter((name) => name.toLowerCase() === asked.toLowerCase());
    if (alike.length === 1 && spelled.includes(alike[0])) spelled[names.indexOf(alike[0])] = asked;
  }
  return spelled;
}
