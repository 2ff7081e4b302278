import { checkFunction } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';
import type { BlockStore, Site, StoreBackend } from './block-store.js';

/**
 * Takes an open store, and returns the methods that a layer replaces. It is copied to the executors like any other
 * function, and runs each time that the store is opened.
 */
export type StoreWrapper = (store: BlockStore, site: Site) => Partial<BlockStore> | Promise<Partial<BlockStore>>;

const METHODS = ['put', 'get', 'getRange', 'delete', 'list', 'touch', 'close'] as const;

/** Tells the test kit that an opened store may list the sizes of what is stored, and not of what was put. */
export const LISTS_STORED_SIZES = Symbol.for('afterglow.listsStoredSizes');

/**
 * Makes a layer, such as one that logs or compresses. The result is a store that behaves as `backend` does, except for
 * the methods that `wrap` returns.
 *
 * A layer that replaces `get` or `put` may change the bytes, so it has a `getRange` only if it returns one itself. A
 * layer that replaces `put` or `list` may list the sizes that the blocks have in the wrapped store.
 */
export function wrapStore(backend: StoreBackend, wrap: StoreWrapper): StoreBackend {
  if (typeof backend?.open !== 'function' || typeof backend.shared !== 'boolean') {
    const message =
      'A layer wraps a block store, such as diskStore() or s3Store(…), and not a memory store or a checkpointer.';
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `${message} If you passed a function such as diskStore, call it and pass its result.`,
    );
  }
  checkFunction('The second argument of wrapStore()', wrap);
  const { name, shared, durable, location } = backend;
  return { name, shared, durable, ...(location && { location }), open: (site) => openWrapped(backend, wrap, site) };
}

export async function openWrapped(backend: StoreBackend, wrap: StoreWrapper, site: Site): Promise<BlockStore> {
  const store = await backend.open(site);
  try {
    const layer = await wrap(store, site);
    if (typeof layer !== 'object' || layer === null) {
      const message = 'The function given to wrapStore() must return an object with the methods that it replaces.';
      throw new AfterglowError('INVALID_ARGUMENT', message);
    }
    const { getRange, ...ofWholeBlocks } = methodsOf(store);
    const keepsRanges = getRange && !layer.get && !layer.put && !('getRange' in layer);
    const listsStoredSizes = layer.put || layer.list || LISTS_STORED_SIZES in store;
    return {
      ...ofWholeBlocks,
      ...(keepsRanges && { getRange }),
      ...methodsOf(layer),
      ...(listsStoredSizes && { [LISTS_STORED_SIZES]: true }),
    } as BlockStore;
  } catch (error) {
    await Promise.allSettled([store.close()]);
    throw error;
  }
}

/** Bound, since a store may be an instance of a class. */
function methodsOf(store: Partial<BlockStore>): Partial<BlockStore> {
  return Object.fromEntries(METHODS.flatMap((name) => (store[name] ? [[name, store[name].bind(store)]] : [])));
}
