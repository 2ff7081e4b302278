// An event log is lines of JSON: a header, the events with tallies among them, and a last line if the run has ended.
// See docs/stored-formats.md.
import type { Totals } from '../monitor/monitor.js';

export const FORMAT = 'afterglow-event-log';
export const VERSION = 1;

export interface Header {
  format: typeof FORMAT;
  version: number;
  appName: string;
  appId: string;
  at: number;
}

/** One follows each write, so that the end of a file says how far its run has come. */
export interface Tally extends Pick<Totals, 'startedJobs' | 'jobs'> {
  type: 'tally' | 'runEnded';
  at: number;
  /** In the last line, if the process exited without stopping the context. */
  exitCode?: number;
}

/** The time is in UTC, so that a listing has the runs in order. */
export function logName(startedAt: number, nonce: string): string {
  const time = new Date(startedAt).toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  return `run-${time}-${nonce}.jsonl`;
}

export function isLogName(name: string): boolean {
  return /^run-\d{8}-\d{6}-[0-9a-f]+\.jsonl$/.test(name);
}

export function hasRunningJobs({ startedJobs, jobs }: Pick<Tally, 'startedJobs' | 'jobs'>): boolean {
  return startedJobs !== Object.values(jobs).reduce((sum: number, count = 0) => sum + count, 0);
}
