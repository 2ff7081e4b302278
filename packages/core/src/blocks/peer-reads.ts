import { concat } from '../codec/bytes.js';
import type { PeerCalls } from '../protocol/messages.js';
import { streamOf } from '../support/async.js';
import type { BlockManager, LocalBlock } from './block-manager.js';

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
  const open = async (block: LocalBlock | undefined, readId: string): Promise<OpenRead | undefined> => {
    const chunks = block?.memory
      ? streamOf(block.memory.held.chunks())
      : block?.disk && (await blocks.stores.disk?.get(block.disk.key));
    if (!block || !chunks) return undefined;
    block.readers++;
    const timer = setTimeout(closeBlock, ABANDONED_MS, { readId }).unref();
    reads.set(readId, { block, chunks: chunks[Symbol.asyncIterator](), timer });
    return reads.get(readId);
  };

  return {
    closeBlock,
    async readBlock({ readId, ...id }) {
      const read = reads.get(readId) ?? (await open(blocks.find(id), readId));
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
