// `@afterglow/core/runtime`: what a runtime of another package needs to run executors elsewhere.
export { CORE_FOLDER } from './closures/call-site.js';
export type { PathMappings } from './closures/module-loader.js';
export type { Message } from './protocol/channel.js';
export { type ExecutorThread, startExecutorThread } from './runtime/executor-thread.js';
export type { Application, ExecutorInfo, RunningRuntime, Runtime, RuntimeListener } from './runtime/runtime.js';
export { sizeExecutors } from './runtime/sizing.js';
export { clearSite } from './storage/keys.js';
