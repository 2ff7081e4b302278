// Reads are synchronous. The system reads ahead by itself, and the thread pool would compete with executors for a core.
import { closeSync, openSync, readSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { AfterglowError } from '@afterglow/core/backend';
import { type Fail, ignore } from './faults.js';

export const CHUNK_BYTES = 1 << 20;

export interface ReadOptions {
  path: string;
  size: number;
  signal?: AbortSignal;
  fail: Fail;
}

/** Closes the file of a reader that was dropped unfinished, which Node would otherwise complain about. */
const abandoned = new FinalizationRegistry<FileHandle>((file) => file.close().catch(ignore));

/** For a few bytes, from `start` up to `size`, where opening the file through the thread pool would take longer than the read. */
export function readAtOnce({ path, size }: ReadOptions, start: number): AsyncIterable<Uint8Array> {
  const bytes = Buffer.allocUnsafeSlow(Math.max(0, size - start));
  const descriptor = openSync(path, 'r');
  try {
    for (let done = 0; done < bytes.length; ) {
      const count = readSync(descriptor, bytes, done, bytes.length - done, start + done);
      if (count === 0) throw cutShort(path, start + done, size);
      done += count;
    }
  } finally {
    closeSync(descriptor);
  }
  return (async function* () {
    if (bytes.length > 0) yield bytes;
  })();
}

/** Streams an open file from `start` up to `size`, and closes it however the reader stops. */
export function readInChunks(
  file: FileHandle,
  { path, size, signal, fail }: ReadOptions,
  start: number,
): AsyncIterable<Uint8Array> {
  function readFrom(position: number): Uint8Array {
    const buffer = Buffer.allocUnsafeSlow(Math.min(CHUNK_BYTES, size - position));
    try {
      return buffer.subarray(0, readSync(file.fd, buffer, 0, buffer.length, position));
    } catch (error) {
      return fail(error);
    }
  }

  function close(): Promise<void> {
    abandoned.unregister(file);
    return file.close().catch(ignore);
  }

  async function* chunks(): AsyncGenerator<Uint8Array, void> {
    try {
      for (let position = start; position < size; ) {
        signal?.throwIfAborted();
        const chunk = readFrom(position);
        if (chunk.length === 0) throw cutShort(path, position, size);
        position += chunk.length;
        yield chunk;
      }
    } finally {
      await close();
    }
  }

  const generator = chunks();
  const reader: AsyncIterableIterator<Uint8Array> = {
    [Symbol.asyncIterator]: () => reader,
    next: () => generator.next(),
    // A generator that never started does not run its `finally`.
    return: () => generator.return().finally(close),
  };
  abandoned.register(reader, file, file);
  return reader;
}

function cutShort(path: string, found: number, size: number): AfterglowError {
  return new AfterglowError(
    'BLOCK_DAMAGED',
    `${path} ends after ${found} of its ${size} bytes. Check the disk, and that no other program changes this folder.`,
  );
}
