// What the driver does with the parts of saved CSV, once it knows the columns of all of them.
import type { Amendment } from '../../contracts/file-format.js';
import { ignore } from '../../support/async.js';
import { AfterglowError, type Warning } from '../../support/errors.js';
import type { CsvSettings } from './settings.js';
import { type CsvPart, rowWriter } from './write-csv.js';

const ROWS_SNIFFED = 2000;

export function checkCsvParts(described: unknown[], { header }: CsvSettings, warn: (warning: Warning) => void): void {
  const parts = described as CsvPart[];
  // Readers match columns by name, so with a header their order may differ.
  const kinds = columnsOf(parts).map((columns) => JSON.stringify(header ? columns.toSorted() : columns));
  const [first, other] = new Set(kinds);
  const difference = `One part file has the columns ${first} and another ${other}`;
  // With no header, nothing would show that a column means one thing in one part and another in the next.
  if (other && !header)
    throw new AfterglowError(
      'INVALID_RECORD',
      `${difference}, and no header tells them apart. Pass columns, so that every file gets the same ones.`,
    );
  if (other)
    warn({
      code: 'COLUMNS_DIFFER',
      message: `${difference}, so other tools may miss some of them. Pass columns, so that every file gets the same ones.`,
    });

  const escaped = parts.find((part) => part.escaped)?.escaped;
  if (!escaped) return;
  warn({
    code: 'FORMULAS_ESCAPED',
    message:
      `Text such as ${escaped} was saved with an apostrophe before it, since a spreadsheet would run it as a formula. ` +
      'To save it unchanged, pass escapeFormulas: false.',
  });
}

/**
 * DuckDB and pandas cannot read a part that has no header. And unless DuckDB sees a quote near the top of the first
 * part, it takes all later quotes for text. Then the header gets some.
 */
export function amendHeaders(
  described: { description: unknown; isFirst: boolean }[],
  settings: CsvSettings,
): (Amendment | undefined)[] {
  const parts = described.flatMap(({ description }) => (description as CsvPart | undefined) ?? []);
  const usualColumns = settings.savedColumns ?? columnsOf(parts)[0] ?? [];
  const hasQuotes = parts.some(({ firstQuotedRow }) => firstQuotedRow !== undefined);
  return described.map(({ description, isFirst }) => {
    const { columns = usualColumns, firstQuotedRow = ROWS_SNIFFED } = (description ?? {}) as Partial<CsvPart>;
    const needsQuotes = isFirst && hasQuotes && firstQuotedRow >= ROWS_SNIFFED;
    if (!settings.header || columns.length === 0 || (description && !needsQuotes)) return undefined;
    const header = (alsoQuoted: 'empty' | 'all'): Buffer =>
      Buffer.from(`${rowWriter(settings, ignore)(columns, alsoQuoted)}\n`);
    const wanted = header(needsQuotes ? 'all' : 'empty');
    return (chunks) => (description ? withStart(header('empty'), wanted, chunks) : orIfEmpty(wanted, chunks));
  });
}

/** A format that is built on ours may have written something else first, and that stays. */
async function* withStart(old: Buffer, wanted: Buffer, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let start: Buffer | undefined = Buffer.alloc(0);
  for await (const chunk of chunks) {
    if (!start) yield chunk;
    else start = Buffer.concat([start, chunk]);
    if (!start || start.length < old.length) continue;
    yield start.subarray(0, old.length).equals(old) ? Buffer.concat([wanted, start.subarray(old.length)]) : start;
    start = undefined;
  }
  if (start) yield start;
}

async function* orIfEmpty(header: Buffer, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    yield chunk;
  }
  if (size === 0) yield header;
}

function columnsOf(parts: CsvPart[]): string[][] {
  return parts.map(({ columns }) => columns).filter((columns) => columns.length > 0);
}
