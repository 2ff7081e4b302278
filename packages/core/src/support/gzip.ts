import { pipeline, Readable } from 'node:stream';
import { createGunzip, createGzip, type Gunzip } from 'node:zlib';
import { ignore } from './async.js';

const OPTIONS = { chunkSize: 64 * 1024 };

export function gzipped(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array> {
  return pipeline(Readable.from(chunks, { highWaterMark: 2 }), createGzip(OPTIONS), ignore);
}

export function gunzipped(chunks: AsyncIterable<Uint8Array>): Gunzip {
  return pipeline(Readable.from(chunks, { highWaterMark: 2 }), createGunzip(OPTIONS), ignore);
}
