import type { InputFile } from '@afterglow/core';
import { type FileMetaData, parquetMetadata } from 'hyparquet';
import { damaged, unreadable } from './errors.js';

const [MAGIC, ENCRYPTED_MAGIC] = ['PAR1', 'PARE'];
/** A file ends with its footer, the footer's length in four bytes, and the magic. */
const TRAILER_BYTES = 8;
/** Enough for most footers. The library's own guess of 512 KB would fetch columns that nobody wants. */
const FIRST_FETCH_BYTES = 16 * 1024;

export async function readFooter(file: InputFile): Promise<FileMetaData> {
  const tailStart = Math.max(0, file.size - FIRST_FETCH_BYTES);
  const tail = await file.bytes(tailStart);
  if (tail.length < MAGIC.length + TRAILER_BYTES || tail.subarray(-MAGIC.length).toString('latin1') !== MAGIC)
    throw unreadable(file.path, whyNoFooter(await file.bytes(0, MAGIC.length)));
  const start = file.size - TRAILER_BYTES - tail.readUInt32LE(tail.length - TRAILER_BYTES);
  if (start < MAGIC.length) throw damaged(file.path, 'its footer', 'it is longer than the file');
  const footer = start < tailStart ? Buffer.concat([await file.bytes(start, tailStart), tail]) : tail;
  try {
    return parquetMetadata(new Uint8Array(footer).buffer, { geoparquet: false });
  } catch (cause) {
    throw damaged(file.path, 'its footer', cause);
  }
}

function whyNoFooter(head: Buffer): string {
  const start = head.toString('latin1');
  if (start === '')
    return 'is empty, and even a Parquet file with no rows has a footer. Delete it, or leave it out with a glob';
  if (start === ENCRYPTED_MAGIC)
    return 'is encrypted, which parquet() cannot read. Decrypt it with the tool that wrote it';
  if (start === MAGIC)
    return 'is truncated: it starts as Parquet, but has no footer. Wait until it is written, or copy it again';
  if (start.startsWith('\x1f\x8b')) return 'is not Parquet: it is compressed with gzip. Unpack it first';
  return 'is not Parquet. Read it with its own format, such as csv(), or leave it out with a glob such as *.parquet';
}
