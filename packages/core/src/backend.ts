// `@afterglow/core/backend`: the errors, checks and helpers that backends share. It loads without the rest of core.
export { hasNamedFields } from './codec/objects.js';
export { checkKey } from './contracts/block-store.js';
export { checkCheckpointName, nameToKeySegment } from './contracts/checkpointer.js';
export { type StoreWrapper, wrapStore } from './contracts/wrap-store.js';
export { unlessAborted, untilAborted } from './support/abort.js';
export { forEachLimited } from './support/async.js';
export { checkOptions } from './support/check.js';
export { AfterglowError } from './support/errors.js';
export { formatSize, parseSize } from './support/size.js';
