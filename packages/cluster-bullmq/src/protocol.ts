// The messages between drivers and workers. A driver publishes a `Call`, and each worker publishes an `Answer` that
// names a line: an ordered connection between the two. `ToWorker` and `ToDriver` then travel on that line.
import type { ErrorCode } from '@afterglow/core';
import type { Application, Message, Parcel } from '@afterglow/core/internal';
import type { Installation } from './installation.js';

// Topics, `Call` and `Answer` are how different versions learn that they differ, so they may only be added to.
export const TOPICS = {
  /** Takes a `Call`. */
  workers: 'workers',
  worker: (workerId: string) => `worker.${workerId}`,
  /** Takes the id of a worker that has just started. */
  drivers: 'drivers',
  /** Takes an `Answer`, or `null` from a worker that only wants to know whether the driver is there. */
  driver: (appId: string) => `driver.${appId}`,
};

/** A driver asks for executors. It repeats this on a timer, so a worker whose line has ended joins again. */
export interface Call {
  appId: string;
  version: string;
  leaseMs: number;
}

export interface Answer {
  workerId: string;
  host: string;
  version: string;
  /** The line on which the worker now listens. Absent if it will not join. */
  lineId?: string;
  /** Comes with `lineId`. The worker sends a frame five times in each of its own leases. */
  leaseMs?: number;
}

export interface Welcome {
  type: 'welcome';
  /** Unique in the application. Its executors' ids start with it. */
  siteId: string;
  application: Application;
  backends: Parcel;
  installation: Installation;
  /** A block that the driver put in the exchange store, to prove that both see the same one. */
  probeKey: string;
}

export type ToWorker =
  | Welcome
  | { type: 'message'; executorId: string; message: Message }
  | { type: 'kill'; executorId: string; replace: boolean }
  /** The driver has no more use for the worker, which cleans up and ends the line. */
  | { type: 'goodbye' };

export type ToDriver =
  | { type: 'added'; executorIds: string[]; maxMemory: number }
  | { type: 'refused'; code: ErrorCode; message: string }
  | { type: 'message'; executorId: string; message: Message }
  | { type: 'lost'; executorId: string; reason: string }
  | { type: 'draining' };
