// `@afterglow/checkpoint/manage`: what the `afterglow checkpoints` command does, for programs.
export type { Problem } from './inventory.js';
export { type CheckpointInfo, listCheckpoints } from './list.js';
export type { MemoFunctionInfo, MemoPruneReport } from './memos.js';
export { type PruneOptions, type PruneReport, pruneCheckpoints } from './prune.js';
export { type Verdict, verifyCheckpoints } from './verify.js';
