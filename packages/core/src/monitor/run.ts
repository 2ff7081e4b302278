import type { StoreCalls } from '../storage/store-meter.js';
import type { Monitor } from './monitor.js';
import type { CacheDetails } from './storage-views.js';
import type { CacheAdvice } from './types.js';

/** All that the pages show of one context, whether it is alive or is read from a log. */
export interface Run {
  readonly appName: string;
  readonly appId: string;
  readonly monitor: Monitor;
  caches(): CacheDetails[];
  advice(): CacheAdvice[];
}

export interface LiveRun extends Run {
  storeCalls(): StoreCalls[];
}

/** The key of a context's `LiveRun`. Registered, since a program may hold two copies of core. */
export const LIVE_RUN: unique symbol = Symbol.for('afterglow.liveRun');

export function liveRunOf(context: object): LiveRun {
  return (context as { [LIVE_RUN]: LiveRun })[LIVE_RUN];
}
