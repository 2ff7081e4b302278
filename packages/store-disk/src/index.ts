import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Size, StoreBackend } from '@afterglow/core';
import { AfterglowError, checkOptions, parseSize } from '@afterglow/core/backend';

/** The options of `diskStore`. */
export interface DiskStoreOptions {
  /**
   * The folder for the files, as a path or a `file://` URL. By default, temporary files go in the system's temporary
   * folder.
   */
  dir?: string;
  /**
   * The most space that each executor's temporary files may take. By default there is no limit. A durable store refuses
   * this option.
   */
  maxBytes?: Size;
  /**
   * Keeps blocks permanently, synced to disk, where every executor and application sees them. It needs `dir`, and is
   * off by default.
   */
  durable?: boolean;
}

/**
 * Makes a store that keeps blocks in local files. By default the files are temporary, for use as `stores.disk`. With
 * `durable: true` they stay, so the store can be given to `checkpointer`.
 */
export function diskStore(options: DiskStoreOptions = {}): StoreBackend {
  const { dir, maxBytes, durable = false } = checkOptions('diskStore', options, ['dir', 'maxBytes', 'durable']);
  if (typeof durable !== 'boolean') throw refuse("diskStore's durable must be true or false.");
  const root = dir === undefined ? undefined : resolveFolder(dir);
  if (!durable) {
    const budget = maxBytes === undefined ? undefined : parseSize("diskStore's maxBytes", maxBytes);
    const settings = { root, budget };
    return {
      name: 'disk',
      shared: false,
      durable,
      location: root ?? tmpdir(),
      // Loaded on first use, so that an executor starts sooner.
      open: async (site) => (await import('./scratch/store.js')).openScratchStore(settings, site),
    };
  }
  if (root === undefined) throw refuse("A durable diskStore needs a folder: diskStore({ dir: '…', durable: true }).");
  if (maxBytes !== undefined)
    throw refuse('A durable diskStore keeps every block, so it has no budget. Remove maxBytes.');
  const open: StoreBackend['open'] = async () => (await import('./durable/store.js')).openDurableStore(root);
  return { name: 'disk', shared: true, durable, location: root, open };
}

function resolveFolder(dir: string): string {
  if (typeof dir !== 'string' || dir === '' || dir.includes('\0')) {
    throw refuse("diskStore's dir must be the path of a folder, as text that is not empty.");
  }
  const scheme = /^([a-z][a-z0-9+.-]+):\/\//i.exec(dir)?.[1];
  if (scheme === undefined) return resolve(dir);
  try {
    return resolve(fileURLToPath(dir));
  } catch {
    throw refuse(`diskStore cannot keep files at this ${scheme}:// URL. Give a local path or a file:/// URL as dir.`);
  }
}

function refuse(message: string): AfterglowError {
  return new AfterglowError('INVALID_ARGUMENT', message);
}
