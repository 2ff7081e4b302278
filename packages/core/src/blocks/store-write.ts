import { byteLength } from '../codec/bytes.js';
import type { BlockStore } from '../contracts/block-store.js';
import { Pipe } from '../storage/pipe.js';
import { ignore } from '../support/async.js';
import { taskEnded } from '../support/errors.js';

/** A block on its way into a store of bytes. */
export interface StoreWrite {
  write(chunks: Uint8Array[]): Promise<void>;
  /** Ends the block, and makes it known. */
  commit(): Promise<void>;
  /** Keeps nothing, unless it has been committed. */
  abort(): Promise<void>;
}

export function writeTo(
  store: BlockStore,
  key: string,
  ttlMs: number | undefined,
  onStored: (size: number) => void,
): StoreWrite {
  const pipe = new Pipe((chunks) => store.put(key, chunks, { ttlMs }));
  return {
    write: (chunks) => pipe.write(chunks),
    commit: () => pipe.end().then(() => onStored(pipe.size)),
    abort: () => pipe.abort(),
  };
}

const MAX_BACKLOG_BYTES = 8 * 1024 * 1024;

/**
 * Writes to `first`, or to the next tier if that refuses. A store may refuse at the very end, when the records have
 * passed. So their bytes are kept until then: in memory while they are few, and after that in the next tier.
 */
export function withFallback(
  first: StoreWrite,
  beginNext: () => StoreWrite,
  onFallback: (refusal: unknown) => void,
): StoreWrite {
  const backlog: Uint8Array[] = [];
  let size = 0;
  let next: StoreWrite | undefined;
  let refusal: { error: unknown } | undefined;
  let isAborted = false;
  const noteRefusal = (error: unknown): void => {
    refusal = { error };
  };
  const catchUp = async (): Promise<StoreWrite> => {
    if (isAborted) throw taskEnded();
    next ??= beginNext();
    await next.write(backlog.splice(0));
    return next;
  };

  return {
    async write(chunks) {
      for (const chunk of chunks) backlog.push(chunk);
      size += byteLength(chunks);
      if (!refusal) await first.write(chunks).catch(noteRefusal);
      if (refusal) await catchUp();
      // A write that has failed fails again, so this error comes back if the next tier is needed after all.
      else if (size > MAX_BACKLOG_BYTES) await catchUp().catch(ignore);
    },
    async commit() {
      if (!refusal) await first.commit().catch(noteRefusal);
      if (!refusal) return next?.abort();
      await (await catchUp()).commit();
      onFallback(refusal.error);
    },
    async abort() {
      isAborted = true;
      await Promise.all([first.abort(), next?.abort()]);
    },
  };
}
