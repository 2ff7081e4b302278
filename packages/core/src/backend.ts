// `@afterglow/core/backend`: the errors and checks that backends share. Executors load it without the rest of core.
export { checkKey } from './contracts/block-store.js';
export { checkCheckpointName, nameToKeySegment } from './contracts/checkpointer.js';
export { unlessAborted, untilAborted } from './support/abort.js';
export { checkOptions } from './support/check.js';
export { AfterglowError } from './support/errors.js';
export { formatSize, parseSize } from './support/size.js';
