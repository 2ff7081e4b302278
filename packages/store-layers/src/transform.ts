import { setImmediate as nextTurn } from 'node:timers/promises';
import { ignore } from '@afterglow/core/internal';
import { Input } from './input.js';

/**
 * Layers work synchronously, since the thread pool would compete with executors for a core. So they let the event loop
 * turn after this many pieces. Only then does Node free the buffers of a native library, or deliver a cancellation.
 */
const PIECES_PER_TURN = 64;

/** What `transform` makes of `chunks`. They are released however the reader stops. */
export function transformed(
  chunks: AsyncIterable<Uint8Array>,
  transform: (input: Input) => AsyncIterable<Uint8Array>,
  signal?: AbortSignal,
): AsyncIterable<Uint8Array> {
  const input = new Input(chunks);
  // A failure to release must not hide the error that ended the read.
  const release = (): Promise<void> => input.close().catch(ignore);

  async function* paced(): AsyncGenerator<Uint8Array, void> {
    let count = 0;
    try {
      for await (const piece of transform(input)) {
        signal?.throwIfAborted();
        yield piece;
        if (++count % PIECES_PER_TURN === 0) await nextTurn();
      }
    } finally {
      await release();
    }
  }

  const generator = paced();
  const reader: AsyncIterableIterator<Uint8Array> = {
    [Symbol.asyncIterator]: () => reader,
    next: () => generator.next(),
    // A generator that never started does not run its `finally`.
    return: () => generator.return().finally(release),
  };
  return reader;
}
