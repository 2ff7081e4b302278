import { checkpointerAt } from '@afterglow/checkpoint/internal';
import { type Context, type ContextOptions as CoreOptions, createContext as createCoreContext } from '@afterglow/core';
import { diskStore } from '@afterglow/store-disk';
import { memoryStore } from '@afterglow/store-memory';
import type { WebUiOptions } from '@afterglow/ui';
import { lazyS3Files } from './lazy-s3-files.js';

export interface ContextOptions extends Omit<CoreOptions, 'ui'> {
  /** Serves the web UI, at `sc.uiUrl`. Off by default. */
  ui?: boolean | WebUiOptions | CoreOptions['ui'];
}

/** Starts a context with the memory and disk stores, checkpoints and S3 files wired. */
export async function createContext(options: ContextOptions = {}): Promise<Context> {
  // Core refuses Deno, which may forbid what the default stores read first.
  if (process.versions.deno) return createCoreContext();
  // Core says what is wrong with options that are not objects.
  if (!isObject(options) || !isObject(options.stores ?? {})) return createCoreContext(options as CoreOptions);
  const { memory = memoryStore(), disk = diskStore() } = options.stores ?? {};
  return createCoreContext({
    checkpointerAt,
    ...options,
    ui: await uiBackend(options.ui),
    stores: { ...options.stores, memory, disk },
    fileSystems: { s3: lazyS3Files, ...options.fileSystems },
  });
}

async function uiBackend(ui: ContextOptions['ui']): Promise<CoreOptions['ui']> {
  if (!ui) return false;
  if (typeof ui === 'object' && 'start' in ui) return ui;
  const { webUi } = await import('@afterglow/ui');
  return webUi(ui === true ? {} : ui);
}

function isObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
