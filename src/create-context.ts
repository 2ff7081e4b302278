import { checkpointerAt } from '@afterglow/checkpoint/internal';
import { type Context, type ContextOptions as CoreOptions, createContext as createCoreContext } from '@afterglow/core';
import { diskStore } from '@afterglow/store-disk';
import { memoryStore } from '@afterglow/store-memory';
import type { WebUiOptions } from '@afterglow/ui';
import { lazyS3Files } from './lazy-s3-files.js';

/** The options of `createContext`. All of them may be left out. */
export interface ContextOptions extends Omit<CoreOptions, 'ui'> {
  /**
   * Serves the web UI, at the address in `sc.uiUrl`. Pass `true`, or `{ port, host }` to choose the address, or a
   * `UiBackend` as in `@afterglow/core`. It is off by default.
   */
  ui?: boolean | WebUiOptions | CoreOptions['ui'];
}

/**
 * Starts the executors and resolves to a context. With no options, it runs a worker thread for each core, can cache in
 * memory and on disk, and can read and save both local and `s3://` paths.
 */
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
