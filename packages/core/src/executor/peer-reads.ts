import { concat } from '../codec/bytes.js';
import type { PeerCalls } from '../protocol/messages.js';
import type { BlockId } from '../storage/block.js';
import type { BlockManager } from '../storage/block-manager.js';
import type { LocalBlock } from '../storage/tiers/tier.js';
import { streamOf } from '../support/async.js';

const PART_BYTES = 4 * 1024 * 1024;
/** A reader that died never closes its block. */
const ABANDONED_MS = 10 * 60_000;

interface OpenRead {
  block: LocalBlock;
  chunks: AsyncIterator<Uint8Array>;
  timer: NodeJS.Timeout;
}

/** Serves this executor's blocks to other executors, a part at a time. */
export function servePeerReads(blocks: BlockManager): Pick<PeerCalls, 'readBlock' | 'closeBlock'> {
  const reads = new Map<string, OpenRead>();

  const closeBlock = ({ readId }: { readId: string }): void => {
    const read = reads.get(readId);
    if (!read) return;
    reads.delete(readId);
    clearTimeout(read.timer);
    read.block.readers--;
    void Promise.allSettled([read.chunks.return?.()]);
  };
  const open = async (id: BlockId, readId: string): Promise<OpenRead | undefined> => {
    const found = blocks.find(id);
    const chunks = await found?.copy.chunks();
    if (!found || !chunks) return undefined;
    const { block } = found;
    block.readers++;
    const timer = setTimeout(closeBlock, ABANDONED_MS, { readId }).unref();
    reads.set(readId, { block, chunks: streamOf(chunks), timer });
    return reads.get(readId);
  };

  return {
    closeBlock,
    async readBlock({ readId, ...id }) {
      const read = reads.get(readId) ?? (await open(id, readId));
      if (!read) return { missing: true };
      read.timer.refresh();
      const part: Uint8Array[] = [];
      for (let size = 0; size < PART_BYTES; ) {
        const { done, value } = await read.chunks.next();
        if (done) break;
        part.push(value);
        size += value.length;
      }
      return part.length === 0 ? {} : { bytes: concat(part) };
    },
  };
}
