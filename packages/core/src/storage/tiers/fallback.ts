import { byteLength } from '../../codec/bytes.js';
import { ignore } from '../../support/async.js';
import { taskEnded } from '../../support/errors.js';
import type { Chunks, Fill, TierChain } from './tier.js';

const MAX_BACKLOG_BYTES = 8 * 1024 * 1024;

/**
 * Writes to `first`, or to the tier below if that refuses. A store may refuse at the very end, when the records have
 * passed. So their bytes are kept until then: in memory while they are few, and after that in the tier below.
 */
export function withFallback(
  first: Fill<Chunks>,
  below: TierChain,
  onFallback: (refusal: unknown) => void,
): Fill<Chunks> {
  const backlog: Uint8Array[] = [];
  let size = 0;
  let next: Fill<Chunks> | undefined;
  let refusal: { error: unknown } | undefined;
  let isAborted = false;
  const noteRefusal = (error: unknown): void => {
    refusal = { error };
  };
  const catchUp = async (): Promise<void> => {
    if (isAborted) throw taskEnded();
    next ??= below.storeBytes();
    await next?.add(backlog.splice(0));
  };

  return {
    active: true,
    async add(chunks) {
      for (const chunk of chunks) backlog.push(chunk);
      size += byteLength(chunks);
      if (!refusal) await first.add(chunks).catch(noteRefusal);
      if (refusal) await catchUp();
      // A write that has failed fails again, so this error comes back if the tier below is needed after all.
      else if (size > MAX_BACKLOG_BYTES) await catchUp().catch(ignore);
    },
    async finish() {
      if (!refusal) await first.finish().catch(noteRefusal);
      if (!refusal) return next?.abort();
      await catchUp();
      await next?.finish();
      onFallback(refusal.error);
    },
    async abort() {
      isAborted = true;
      await Promise.all([first.abort(), next?.abort()]);
    },
  };
}
