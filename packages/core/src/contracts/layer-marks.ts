// What our layers store starts with a mark. So a reader that lacks the layer can say that, and does not report damage.
import { AfterglowError, rethrowIfMiswired } from '../support/errors.js';
import type { BlockStore, StoreBackend } from './block-store.js';
import { openWrapped } from './wrap-store.js';

export type LayerName = 'compressed' | 'encrypted';

/** ASCII. Nothing that the engine itself stores starts with one. */
export const LAYER_MARKS: Record<LayerName, string> = {
  compressed: 'afterglow-compressed',
  encrypted: 'afterglow-encrypted',
};

const LONGEST_MARK = Math.max(...Object.values(LAYER_MARKS).map(({ length }) => length));

/** Like `backend`, but reading a block that still has a layer's mark throws `LAYER_MISMATCH`. */
export function withLayerCheck(backend: StoreBackend): Pick<StoreBackend, 'open'> {
  return { open: (site) => openWrapped(backend, checkedReads, site) };
}

/** Reads the start of a block, and throws only if that needs another key or other layers. */
export async function checkWiring(store: BlockStore, key: string): Promise<void> {
  try {
    for await (const _ of (await store.get(key)) ?? []) break;
  } catch (error) {
    rethrowIfMiswired(error);
  }
}

function checkedReads(store: BlockStore): Pick<BlockStore, 'get' | 'getRange'> {
  const getRange = store.getRange?.bind(store);
  return {
    async get(key, options) {
      const chunks = await store.get(key, options);
      return chunks && unlessMarked(key, chunks);
    },
    getRange:
      getRange &&
      (async (key, start, end, options) => {
        const chunks = await getRange(key, start, end, options);
        return chunks && start === 0 ? unlessMarked(key, chunks) : chunks;
      }),
  };
}

async function* unlessMarked(key: string, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let start = '';
  for await (const chunk of chunks) {
    if (start.length < LONGEST_MARK) {
      start += String.fromCharCode(...chunk.subarray(0, LONGEST_MARK));
      for (const [layer, mark] of Object.entries(LAYER_MARKS)) if (start.startsWith(mark)) throw missing(key, layer);
    }
    yield chunk;
  }
}

function missing(key: string, layer: string): AfterglowError {
  return new AfterglowError(
    'LAYER_MISMATCH',
    `"${key}" was stored through ${layer}(), and is being read without it. Wrap the store in the same layers, in the ` +
      'same order, as the job that wrote it. For the afterglow command, pass the options of that job with --config FILE.',
  );
}
