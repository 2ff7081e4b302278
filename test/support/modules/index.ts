// biome-ignore lint/suspicious/noImportCycles: projects have them
export * from './limits.js';
export { default as log } from './log.js';
