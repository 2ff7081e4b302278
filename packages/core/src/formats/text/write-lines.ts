// Turns records into lines. What a format cannot hold is an error, so that saving never loses anything quietly.
import { LONE_SURROGATE } from '../../codec/bytes.js';
import { AfterglowError } from '../../support/errors.js';
import { onlyForReading, type TextSettings } from './settings.js';
import { isPlainText } from './sniff.js';

export async function* writeLines(
  batches: AsyncIterable<unknown[]>,
  lineOf: (record: unknown) => string,
  { encoding = 'utf-8' }: TextSettings,
): AsyncGenerator<Uint8Array> {
  if (encoding !== 'utf-8') throw onlyForReading('encoding', 'are UTF-8');
  let isFirst = true;
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    const text = `${batch.map(lineOf).join('\n')}\n`;
    if (LONE_SURROGATE.test(text)) {
      throw new AfterglowError(
        'INVALID_RECORD',
        'A record holds half of a surrogate pair, which UTF-8 cannot encode. Repair it with toWellFormed(), or use saveAsJsonLines().',
      );
    }
    const bytes = Buffer.from(text);
    // A reader drops one byte-order mark, and then takes whatever follows for UTF-8.
    if (isFirst && !isPlainText(bytes)) yield Buffer.from('\ufeff');
    isFirst = false;
    yield bytes;
  }
}
