// `@afterglow/core/internal`: what our own packages need to run executors elsewhere, and to look after memos. It is no
// part of the public API, so those packages ask for exactly this version of core.
export { CORE_FOLDER } from './closures/core-folder.js';
export type { Parcel } from './closures/parcel.js';
export type { PathMappings } from './closures/parcel-paths.js';
export { ENGINE_OPTIONS, settingsFrom } from './context/options.js';
export { nameOfKeySegment } from './contracts/checkpointer.js';
export { LAYER_MARKS, withLayerCheck } from './contracts/layer-marks.js';
export { functionsWithResults, readFunctions, type StoredFunction, sourcesOf } from './memo/functions.js';
export { functionFolder, isMemoKey } from './memo/layout.js';
export { countResults, groupsToMerge, mergeSegments, type OnProblem, verifySegments } from './memo/upkeep.js';
export type { Message } from './protocol/channel.js';
export { type ExecutorThread, startExecutorThread } from './runtime/executor-thread.js';
export type { Application, RunningRuntime, Runtime, RuntimeListener } from './runtime/runtime.js';
export { defaultThreads, sizeExecutors } from './runtime/sizing.js';
export { openWorkerStores, type WorkerStores } from './runtime/worker-stores.js';
export { type CacheStores, withCacheStores } from './storage/driver-stores.js';
export { sharedPrefix } from './storage/keys.js';
export { throughOutages } from './storage/outages.js';
export { type Deferred, deferred, ignore, mapLimited } from './support/async.js';
export { checkInteger, checkText } from './support/check.js';
export { asStoreError, type EngineWarning, messageOf } from './support/errors.js';
export { MAX_TIMER_MS, settledWithin, whileWaiting } from './support/patience.js';
export { BoundedMap } from './support/remember.js';
