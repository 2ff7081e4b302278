import { readdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { AfterglowError } from '@afterglow/core';
import { BoundedMap, isLogName, LoggedRun, mapLimited, messageOf, now, summariseLog } from '@afterglow/core/internal';
import type { Shown } from '../api/shown.js';
import type { ListedRun } from '../api/types.js';

/** Each may hold 100,000 tasks. */
const MAX_OPEN = 4;
const FILES_AT_ONCE = 16;

/** The event logs in a folder, which may come, grow and go at any time. */
export class LogFolder {
  readonly path: string;
  readonly #open = new BoundedMap<string, LoggedRun>(MAX_OPEN);

  constructor(path: string) {
    this.path = resolve(path);
  }

  async list(): Promise<ListedRun[]> {
    const listed = await mapLimited(await this.#files(), FILES_AT_ONCE, async (file): Promise<ListedRun[]> => {
      try {
        const summary = await summariseLog(join(this.path, file));
        if (summary) return [{ file, summary }];
        // Any other file of JSON lines is the user's data.
        return isLogName(file) ? [{ file, problem: 'Its first line is missing or damaged.' }] : [];
      } catch (error) {
        return [{ file, problem: messageOf(error) }];
      }
    });
    return listed.flat();
  }

  /** With all that the log holds now. `undefined` if the folder has no such log, or it cannot be opened. */
  async show(file: string): Promise<Shown | undefined> {
    if (!(await this.#files()).includes(file)) return undefined;
    const path = join(this.path, file);
    const summary = await summariseLog(path).catch(() => undefined);
    if (!summary) return undefined;
    const known = this.#open.get(file);
    const run = known?.appId === summary.appId ? known : new LoggedRun(path, summary);
    this.#open.set(file, run);
    await run.catchUp();
    const time = summary.isRunning ? now() : summary.lastEventAt;
    return { run, time, log: { ...summary, damagedLines: run.damagedLines } };
  }

  async #files(): Promise<string[]> {
    const entries = await readdir(this.path, { withFileTypes: true }).catch((cause) => {
      const problem = { ENOENT: 'there is no such folder', ENOTDIR: 'that is not a folder' }[cause.code as string];
      const message = `Cannot show the runs in ${this.path}: ${problem ?? messageOf(cause)}. Give the folder that the job had as its option eventLog.`;
      throw new AfterglowError('INPUT_NOT_FOUND', message, { cause });
    });
    return entries.flatMap((entry) => (entry.name.endsWith('.jsonl') && !entry.isDirectory() ? entry.name : []));
  }
}
