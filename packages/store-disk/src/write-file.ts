import { writeFileSync } from 'node:fs';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { untilAborted } from '@afterglow/core/backend';
import { type Fail, hasErrno, ignore } from './faults.js';

const BATCH_BYTES = 1 << 20;
/** A durable file goes to the disk as it grows, so that little is left to wait for at its end. */
const FLUSH_BYTES = 4 << 20;
/** One `writev` takes 1,024 buffers at most. */
const BATCH_CHUNKS = 1024;

export interface WriteOptions {
  /** The bytes must be on the disk itself before the write resolves. */
  durable: boolean;
  /** Called if the file's folder is missing, before one more try. */
  makeFolder(): Promise<void>;
  /** Told of each chunk before it is written. It may throw to refuse it. */
  reserve?(bytes: number): void;
  signal?: AbortSignal;
  fail: Fail;
}

/**
 * Writes a new file in large pieces, each while the next is being produced. A failure leaves no file.
 * Not write-file-atomic, which needs all of the content in memory.
 */
export async function writeFile(path: string, chunks: AsyncIterable<Uint8Array>, options: WriteOptions): Promise<void> {
  const { durable, reserve, signal, fail } = options;
  const mode = durable ? 0o666 : 0o600;
  let file: FileHandle | undefined;
  let writing: Promise<void> | undefined;
  let flushing: Promise<void> | undefined;
  let unflushedBytes = 0;
  let batch: Uint8Array[] = [];
  let batchBytes = 0;

  async function create<T>(attempt: () => T | Promise<T>): Promise<T> {
    try {
      return await attempt();
    } catch (error) {
      if (!hasErrno(error, 'ENOENT', 'ENOTDIR')) throw error;
      await options.makeFolder();
      return attempt();
    }
  }

  async function append(buffers: Uint8Array[], bytes: number): Promise<void> {
    file ??= await create(() => open(path, 'wx', mode));
    if (bytes === 0) return;
    const { bytesWritten } = await file.writev(buffers.length > BATCH_CHUNKS ? [Buffer.concat(buffers)] : buffers);
    // A disk that fills up cuts a write short, and only reports an error for the next.
    if (bytesWritten < bytes) await file.writeFile(Buffer.concat(buffers).subarray(bytesWritten));
    unflushedBytes += bytes;
    if (durable && unflushedBytes >= FLUSH_BYTES && !flushing) flush(file);
  }

  /** After a failure `flushing` stays rejected, since the system would not report that error to a later sync. */
  function flush(handle: FileHandle): void {
    unflushedBytes = 0;
    flushing = handle.datasync().then(() => {
      flushing = undefined;
    });
    flushing.catch(ignore);
  }

  try {
    for await (const chunk of signal ? untilAborted(chunks, signal) : chunks) {
      reserve?.(chunk.byteLength);
      batch.push(chunk);
      batchBytes += chunk.byteLength;
      if (batchBytes < BATCH_BYTES) continue;
      await writing;
      writing = append(batch, batchBytes).catch(fail);
      writing.catch(ignore);
      batch = [];
      batchBytes = 0;
    }
    if (writing || durable) {
      await writing;
      await append(batch, batchBytes).catch(fail);
      await flushing?.catch(fail);
      if (durable) await file?.sync().catch(fail);
      await file?.close().catch(fail);
    } else {
      // Copying a small block to the page cache takes less time than three trips to the thread pool.
      const bytes = batch.length === 1 ? batch[0] : Buffer.concat(batch, batchBytes);
      await create(() => writeFileSync(path, bytes, { flag: 'wx', mode })).catch(fail);
    }
    signal?.throwIfAborted();
  } catch (error) {
    await writing?.catch(ignore);
    await file?.close().catch(ignore);
    await unlink(path).catch(ignore);
    throw error;
  }
}
