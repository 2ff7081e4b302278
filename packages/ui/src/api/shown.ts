import type { Run } from '@afterglow/core/internal';
import type { LogStatus } from './types.js';

/** A run at the moment that it is shown for. */
export interface Shown {
  run: Run;
  /** What is running has taken until then. */
  time: number;
  /** If it is read from a log. */
  log?: LogStatus;
}
