import { SHARE_ENV, Worker, workerData } from 'node:worker_threads';
import type { Parcel } from '@afterglow/core/internal';

/** A function, and the value to call it with. */
export interface Errand {
  task: Parcel;
  subject: Parcel;
}

export type Reply = { value: unknown } | { failure: string };

export const isTravelThread = workerData?.afterglow?.isOfTestKit === true;

/** A thread like an executor's. It sends one `Reply`, and exits. */
export function startThread(errand: Errand): Worker {
  // Evaluated rather than named, since a thread that inherits --input-type refuses a file.
  return new Worker(`import(${JSON.stringify(new URL('./thread-main.js', import.meta.url))})`, {
    eval: true,
    argv: process.argv.slice(2),
    env: SHARE_ENV,
    workerData: { afterglow: { isOfTestKit: true }, errand },
  });
}
