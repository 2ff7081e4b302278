// `@afterglow/core/backend`: the checks that backends share, so that all of them refuse bad input alike.
export { checkKey } from './contracts/block-store.js';
export { checkCheckpointName, nameToKeySegment } from './contracts/checkpointer.js';
export { checkOptions } from './support/check.js';
export { formatSize, parseSize } from './support/size.js';
