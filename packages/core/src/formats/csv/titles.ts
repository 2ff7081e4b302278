// Finds the header below a title, comments and notes. Whatever this skips is shown in a warning.
import { filledIn, headsNumbers, isNumber, isPadded, type SampleRow, steadyShare } from './sample-rows.js';

const MAX_TITLE_ROWS = 20;

/** How many rows stand above the header, which is the first row that heads a table and is no note itself. */
export function countTitleRows(rows: SampleRow[]): number {
  const comments = rows.findIndex((row) => !isComment(row));
  let count = 0;
  for (let at = Math.max(0, comments - 1); at < Math.min(rows.length, comments + MAX_TITLE_ROWS); at++) {
    const [above, table] = [rows.slice(0, at), rows.slice(at)];
    const isSteady = steadyShare(table) >= 0.5;
    const isTable = table[0].fields.length > 1 && table.length > 1 && (isSteady || headsNumbers(table));
    if (!isSetApart(above, table) && !(isTable && areTitles(above, table))) continue;
    count = at;
    if (!isNote(table[0], table) && isSteady) break;
  }
  return count;
}

/** One cell, a comment, a label such as `Account:` with its value, or a sentence that is set apart. */
export function isNote(row: SampleRow, table: SampleRow[]): boolean {
  const isLabel = (field = ''): boolean => field.trimEnd().endsWith(':');
  if (filledIn(row).length === 1 || isComment(row)) return true;
  return (isLabel(row.fields[0]) && !isLabel(row.fields[1])) || (row.isFollowedByEmpty && isSentence(row, table));
}

/** A space follows its delimiters, and not those of the table. */
function isSentence(row: SampleRow, table: SampleRow[]): boolean {
  return isPadded([row]) && !isPadded(table.filter(({ fields }) => fields.length > 1).slice(-1));
}

function isComment({ fields, quoted }: SampleRow): boolean {
  return fields[0].startsWith('#') && (!quoted[0] || fields.length === 1);
}

/** Lines of one cell each, down to an empty row, are a title even above one column or a header alone. */
function isSetApart(above: SampleRow[], [header, next, third]: SampleRow[]): boolean {
  if (!above.at(-1)?.isFollowedByEmpty || above.some((row) => filledIn(row).length > 1)) return false;
  const isDoubleSpaced = header.isFollowedByEmpty && next !== undefined && (next.isFollowedByEmpty || !third);
  return filledIn(header).length > 1 || (above.length === 1 && !isDoubleSpaced && !isNumber(header.fields[0]));
}

/** The more a row looks like a header itself, the more clearly the row below must be one. */
function areTitles(above: SampleRow[], table: SampleRow[]): boolean {
  const [header, next] = table;
  const isAllText = (row: SampleRow): boolean =>
    filledIn(row).length === row.fields.length && !row.fields.some(isNumber);
  const isClear = headsNumbers(table);
  const isLikely = isClear || isAllText(header);
  const isApart = above.at(-1)?.isFollowedByEmpty === true;
  const lastName = filledIn(header).at(-1) ?? 0;
  return above.every((row) => {
    const [first, second] = filledIn(row);
    // A delimiter after every row but the header does not make the header narrower.
    const excess =
      filledIn(row).at(-1) === lastName && row.fields.length === lastName + 1
        ? 0
        : row.fields.length - header.fields.length;
    if (row.fields.length === 1 || (isComment(row) && excess !== 0)) return true;
    if (second === undefined) {
      // A lone name above the last column is a header, and the columns before it hold row labels.
      if (excess === 0 && first > 0 && first === lastName) return false;
      return excess !== 0 || isClear || (isLikely && (header.fields.length > 2 || !isAllText(next)));
    }
    if (excess === 0) return isClear && isNote(row, table);
    const isOtherBlock = excess < 0 ? isApart || isClear : isApart && isClear;
    return isLikely && (isOtherBlock || isNote(row, table) || isSentence(row, table) || row.fields.some(isNumber));
  });
}

/** Whether the title may as well be the header of one column, whose numbers or sentences hold the delimiter. */
export function mayBeOneColumn(title: SampleRow, table: SampleRow[], delimiter: string | undefined): boolean {
  const [header] = table;
  if (title.isFollowedByEmpty) return false;
  if (header.fields.every(isNumber)) return true;
  if (title.fields.length > 1 || isComment(title) || headsNumbers(table)) return false;
  return delimiter === ',' && (isPadded([header]) || /\d,\d/.test(header.text));
}
