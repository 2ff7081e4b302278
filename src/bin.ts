#!/usr/bin/env node
import { main } from '@afterglow/cli';
import { createContext } from './create-context.js';
import { durableStoreAt } from './durable-store.js';

process.exitCode = await main(process.argv.slice(2), {
  createContext,
  storeAt: durableStoreAt,
  startWorker: async (options) => (await import('./cluster.js')).startWorker(options),
});
