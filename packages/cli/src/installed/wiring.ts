// The defaults of `afterglow-rdd`, as far as their packages are installed.
import { type Checkpointer, type ContextOptions, createContext, type FileSystemBackend } from '@afterglow/core';
import type { Wiring } from '../command.js';
import type { ConfigOptions } from '../config.js';
import { explained } from '../errors.js';
import { printError } from '../output.js';
import { isInstalled } from './packages.js';

export const installedWiring: Wiring = {
  createContext: async (options) => createContext(await withDefaults(options)),
  storeAt: async (location) => (await import('@afterglow/checkpoint/internal')).durableStoreAt(location),
  startWorker: async (options) => (await import('@afterglow/cluster-bullmq')).startWorker(options),
};

const lazyS3Files: FileSystemBackend = {
  name: 's3',
  open: async () => (await import('@afterglow/store-s3')).s3Files().open(),
};

/** A slot whose package is missing stays empty. Core names the package when a job needs it. */
async function withDefaults(options: ConfigOptions): Promise<ContextOptions> {
  const stores = { ...options.stores };
  if (isInstalled('@afterglow/store-memory')) stores.memory ??= (await import('@afterglow/store-memory')).memoryStore();
  if (isInstalled('@afterglow/store-disk')) stores.disk ??= (await import('@afterglow/store-disk')).diskStore();
  return {
    checkpointerAt,
    ...options,
    ui: await uiBackend(options.ui),
    stores,
    fileSystems: { ...(isInstalled('@afterglow/store-s3') && { s3: lazyS3Files }), ...options.fileSystems },
  };
}

async function uiBackend(ui: ConfigOptions['ui']): Promise<ContextOptions['ui']> {
  if (!ui) return false;
  if (typeof ui === 'object' && 'start' in ui) return ui;
  const isAskedFor = ui === true || Object.values(ui).some((value) => value !== undefined);
  if (isAskedFor || isInstalled('@afterglow/ui')) return (await import('@afterglow/ui')).webUi(ui === true ? {} : ui);
  printError('There is no web UI without the package @afterglow/ui. Install it, or pass --no-ui.');
  return false;
}

async function checkpointerAt(location: string): Promise<Checkpointer> {
  try {
    return await (await import('@afterglow/checkpoint/internal')).checkpointerAt(location);
  } catch (error) {
    throw explained(error);
  }
}
