// Every executor has the code of our own formats already. So only their settings travel and enter fingerprints, which
// also lets a new release reuse what an older one read.
import type { FileFormat } from '../contracts/file-format.js';
import { csvFormat } from './csv/csv-format.js';
import type { CsvSettings } from './csv/settings.js';
import { jsonLinesFormat } from './json/json-lines-format.js';
import type { TextSettings } from './text/settings.js';
import { textFormat, wholeTextFormat } from './text/text-format.js';

/** One of our own formats, as plain data. */
export type BuiltInFormat =
  { name: 'text' | 'wholeText' | 'jsonLines'; settings: TextSettings } | { name: 'csv'; settings: CsvSettings };

const WITH_TEXT_SETTINGS = { text: textFormat, wholeText: wholeTextFormat, jsonLines: jsonLinesFormat };

/** Which settings can change the records that are read. Their order is part of stored fingerprints. */
const CHANGES_RECORDS: Record<keyof (TextSettings & CsvSettings), boolean> = {
  encoding: true,
  maxRecordBytes: false,
  header: true,
  delimiter: true,
  skipLines: true,
  columns: true,
  decimal: true,
  dateOrder: true,
  quote: true,
  escape: true,
  nulls: true,
  savedColumns: false,
  escapeFormulas: false,
};

const descriptions = new WeakMap<object, BuiltInFormat>();

/** It is frozen, so that it stays what its description says. A changed copy of it counts as a user's format. */
export function builtInFormat(description: BuiltInFormat): FileFormat {
  const inner = formatForEngine(description);
  // Only a user's format calls this `read`. If that passed its own `fields` on, it would lose those that it reads itself.
  const format: FileFormat = {
    ...inner,
    read: (file, split, context) => inner.read?.(file, split, { ...context, fields: undefined }) ?? [],
  };
  descriptions.set(format, description);
  return Object.freeze(format);
}

export function formatForEngine({ name, settings }: BuiltInFormat): FileFormat {
  return name === 'csv' ? csvFormat(settings) : WITH_TEXT_SETTINGS[name](settings);
}

/** `undefined` for a user's format. */
export function describeBuiltIn(format: object): BuiltInFormat | undefined {
  return descriptions.get(format);
}

export function settingsThatChangeRecords({ settings }: BuiltInFormat): Record<string, unknown> {
  const values = new Map(Object.entries(settings));
  const counted = Object.entries(CHANGES_RECORDS).filter(([, counts]) => counts);
  return Object.fromEntries(counted.map(([name]) => [name, values.get(name)]));
}
