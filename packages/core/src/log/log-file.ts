import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { constants } from 'node:os';
import { dirname } from 'node:path';
import type { Warn } from '../driver/warnings.js';
import { AfterglowError, messageOf } from '../support/errors.js';

/** While the disk is full, this much waits in memory for room. */
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;

/** A new file that is only added to. Its writes are synchronous, so that they also work as the process exits. */
export class LogFile {
  readonly #path: string;
  readonly #warn: Warn;
  #backlog: Buffer[] | undefined = [];
  #backlogBytes = 0;
  #file: number | undefined;

  /** Throws if the folder is of no use, but not if its disk is full. */
  constructor(path: string, warn: Warn) {
    this.#path = path;
    this.#warn = warn;
    try {
      this.#open();
    } catch (cause) {
      if (isLackOfRoom(Object(cause))) return;
      const message = `Cannot keep the event log in ${dirname(path)}: ${messageOf(cause)}. Give the option eventLog a folder that can be written to.`;
      throw new AfterglowError('INVALID_ARGUMENT', message, { cause });
    }
  }

  /** Never throws. */
  append(text: string): void {
    const backlog = this.#backlog;
    if (!backlog) return;
    const bytes = Buffer.from(text);
    backlog.push(bytes);
    this.#backlogBytes += bytes.length;
    try {
      while (backlog.length > 0) {
        const written = writeSync(this.#open(), backlog[0]);
        this.#backlogBytes -= written;
        if (written === backlog[0].length) backlog.shift();
        else backlog[0] = backlog[0].subarray(written);
      }
    } catch (error) {
      if (this.#backlogBytes > MAX_BACKLOG_BYTES) this.#backlog = undefined;
      this.#failed(error);
    }
  }

  /** Never throws. */
  close(): void {
    this.#backlog = undefined;
    try {
      if (this.#file !== undefined) closeSync(this.#file);
    } catch (error) {
      this.#failed(error);
    }
  }

  #open(): number {
    if (this.#file === undefined) {
      mkdirSync(dirname(this.#path), { recursive: true });
      this.#file = openSync(this.#path, 'ax');
    }
    return this.#file;
  }

  #failed(error: unknown): void {
    const message =
      `The event log ${this.#path} cannot be written: ${messageOf(error)}. Jobs go on. ` +
      'Unless there is room again soon, the log ends here, and shows this run as unfinished.';
    this.#warn({ code: 'EVENT_LOG_FAILED', message, topic: 'event-log' });
  }
}

/** Node has no name for a full quota, and reports it by its number. */
function isLackOfRoom({ code, errno }: NodeJS.ErrnoException): boolean {
  return code === 'ENOSPC' || code === 'EDQUOT' || errno === -constants.errno.EDQUOT;
}
