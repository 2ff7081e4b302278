export { checkpointer } from '@afterglow/checkpoint';
export * from '@afterglow/core';
export { diskStore } from '@afterglow/store-disk';
export { memoryStore } from '@afterglow/store-memory';
export { type ContextOptions, createContext } from './create-context.js';
