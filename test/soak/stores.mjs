import { diskStore } from 'afterglow-rdd';
import { compressed, encrypted } from 'afterglow-rdd/layers';
import { s3Store } from 'afterglow-rdd/s3';

const key = () => Buffer.alloc(32, 7);

/** Ways to wrap a store, by name. */
export const LAYERS = {
  none: (store) => store,
  lz4: (store) => compressed(store),
  encrypted: (store) => encrypted(store, { key }),
  both: (store) => compressed(encrypted(store, { key }), { codec: 'gzip' }),
};

/** A durable store, from a description that can be passed to another process. */
export const checkpointStore = ({ layers, s3, dir }) =>
  LAYERS[layers](s3 ? s3Store(s3) : diskStore({ dir, durable: true }));
