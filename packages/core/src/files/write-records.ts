// Turns records into lines. What a format cannot hold is an error, so that saving never loses anything quietly.
import { pipeline, Readable } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { Batches } from '../codec/block-codec.js';
import { LONE_SURROGATE } from '../codec/bytes.js';
import { ignore } from '../support/async.js';
import { show } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';
import { csvLineWriter } from './csv/write-csv.js';
import type { OutputFormat } from './formats.js';
import { isPlainText } from './sniff.js';
import { jsonLine } from './write-json.js';

/** The bytes of one part file. `onColumns` is told the columns of a CSV part. */
export function writeRecords(
  batches: Batches,
  format: OutputFormat,
  gzip: boolean,
  onColumns: (names: string[]) => void,
): AsyncIterable<Uint8Array> {
  const chunks = encode(
    batches,
    format.kind === 'csv' ? csvLineWriter(format, onColumns) : format.kind === 'text' ? textLine : jsonLine,
  );
  return gzip
    ? pipeline(Readable.from(chunks, { highWaterMark: 2 }), createGzip({ chunkSize: 64 * 1024 }), ignore)
    : chunks;
}

async function* encode(batches: Batches, lineOf: (record: unknown) => string): AsyncGenerator<Uint8Array> {
  let isFirst = true;
  for await (const batch of batches) {
    const text = `${batch.map(lineOf).join('\n')}\n`;
    if (LONE_SURROGATE.test(text)) {
      throw new AfterglowError(
        'INVALID_RECORD',
        'A record holds half of a surrogate pair, which UTF-8 cannot. Repair it with toWellFormed(), or use saveAsJsonLines().',
      );
    }
    const bytes = Buffer.from(text);
    // A reader drops one byte-order mark, and then takes whatever follows for UTF-8.
    if (isFirst && !isPlainText(bytes)) yield Buffer.from('\ufeff');
    isFirst = false;
    yield bytes;
  }
}

function textLine(record: unknown): string {
  if (typeof record === 'number' || typeof record === 'bigint' || typeof record === 'boolean') return String(record);
  if (typeof record === 'string' && !/[\r\n]/.test(record)) return record;
  const problem = typeof record === 'string' ? 'holds a line break' : 'is not text';
  throw new AfterglowError(
    'INVALID_RECORD',
    `The record ${show(record)} ${problem}, so it cannot be one line. Format it with map(), or use saveAsJsonLines().`,
  );
}
