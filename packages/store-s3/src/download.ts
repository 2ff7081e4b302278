import { IncomingMessage } from 'node:http';
import { addAbortSignal, type Readable } from 'node:stream';
import { AfterglowError } from '@afterglow/core/backend';
import type { S3 } from '@aws-sdk/client-s3';
import { type Address, toUrl } from './address.js';
import { timedOut } from './deadline.js';
import { failTo, nameOf, statusOf } from './errors.js';
import { LONGEST_WAIT_MS, send } from './send.js';

/** Some bytes of one version of an object. */
export interface Span {
  object: Address;
  etag: string;
  start: number;
  end: number;
  /** The error for an object that is gone or no longer at `etag`. */
  changed(): AfterglowError;
  signal?: AbortSignal;
}

/** How many times in a row a read is resumed without receiving a byte. */
const MAX_RESUMES = 2;

/**
 * Streams a span, from `opened` if a request for it has been answered already. A body that breaks off is
 * asked for again from where it stopped, so a reader may pause for longer than any timeout.
 */
export function download(s3: S3, span: Span, opened?: Readable): AsyncIterableIterator<Uint8Array> {
  if (opened) unrefSocket(watch(opened, span.signal));
  const chunks = resume(s3, span, opened);
  return {
    next: () => chunks.next(),
    // A generator that has not started runs no `finally`.
    return() {
      opened?.destroy();
      return chunks.return();
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

async function* resume(s3: S3, span: Span, opened: Readable | undefined): AsyncGenerator<Uint8Array, void> {
  const { object, end, signal } = span;
  let position = span.start;
  for (let resumes = 0, next = opened; next || position < end; resumes++, next = undefined) {
    const body = next ?? watch(await request(s3, span, position), signal);
    // A handler of the user's own may have no socket timeout.
    const stall = setTimeout(() => body.destroy(timedOut(LONGEST_WAIT_MS)), LONGEST_WAIT_MS).unref();
    try {
      refSocket(body);
      for await (const chunk of body as AsyncIterable<Buffer>) {
        signal?.throwIfAborted();
        position += chunk.length;
        resumes = 0;
        stall.refresh();
        unrefSocket(body);
        yield chunk;
        refSocket(body);
      }
      if (position < end) throw new Error('the response ended early');
    } catch (error) {
      // Two failures cannot be resumed: a bad checksum, since a range comes with none to check again, and a body of
      // unknown length, since there is no range to ask for.
      if ((error as Error | undefined)?.message?.startsWith('Checksum mismatch')) throw failsChecksum(object);
      if (signal?.aborted || resumes === MAX_RESUMES || position >= end) failTo('read', object, signal)(error);
    } finally {
      clearTimeout(stall);
      body.destroy();
    }
  }
}

async function request(s3: S3, { object, etag, end, changed, signal }: Span, from: number): Promise<Readable> {
  const getRange = (http: { abortSignal: AbortSignal }) =>
    s3.getObject({ ...object, IfMatch: etag, Range: `bytes=${from}-${end - 1}` }, http).catch((error) => {
      throw nameOf(error) === 'NoSuchKey' || statusOf(error) === 412 || statusOf(error) === 416 ? changed() : error;
    });
  const { Body, ETag, ContentLength } = await send('read', object, getRange, { signal });
  const body = Body as Readable;
  // Not every compatible server heeds both headers.
  const sameVersion = ETag?.replaceAll('"', '') === etag.replaceAll('"', '');
  if (sameVersion && ContentLength === end - from) return body;
  body.destroy();
  throw sameVersion ? rangesUnsupported(object) : changed();
}

export function rangesUnsupported(object: Address): AfterglowError {
  return new AfterglowError(
    'STORE_FAILED',
    `The server did not send the range of ${toUrl(object)} that was asked for. Use a server that supports ranged reads.`,
  );
}

/** Has `signal` end the body. That error, like any other, is thrown when the body is read. */
function watch(body: Readable, signal: AbortSignal | undefined): Readable {
  body.on('error', () => {});
  return signal ? addAbortSignal(signal, body) : body;
}

function failsChecksum(object: Address): AfterglowError {
  return new AfterglowError(
    'BLOCK_DAMAGED',
    `The bytes of ${toUrl(object)} do not match the server's checksum. Read it again, or compute it again.`,
  );
}

/** A body that has ended has given its socket to the next request. */
const socketOf = (body: Readable) => (body instanceof IncomingMessage && !body.readableEnded ? body.socket : undefined);
/** A body that nobody is waiting for does not keep the process alive. */
const unrefSocket = (body: Readable) => socketOf(body)?.unref();
const refSocket = (body: Readable) => socketOf(body)?.ref();
