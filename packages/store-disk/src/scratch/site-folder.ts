import { lstatSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { getEnvironmentData, isMainThread, setEnvironmentData } from 'node:worker_threads';
import type { Site } from '@afterglow/core';
import { AfterglowError, checkKey } from '@afterglow/core/backend';
import { hasErrno, ignore } from '../faults.js';
import { makeFolder } from '../folders.js';
import { atExit } from './at-exit.js';
import { appFolderName, isOwnFolder, REMOVING, sweep } from './sweep.js';

const RECURSIVELY = { recursive: true, force: true, maxRetries: 3, retryDelay: 5 };
/**
 * A write that finds its application gone waits this long before it fails. Its thread is about to be stopped, and
 * Node 20 can abort the whole process if that happens just as a promise rejects.
 */
const STOPPING_MS = 1000;

/** The folder of one site, inside the folder that its application has in this process. */
export interface SiteFolder {
  path: string;
  /** Makes the folder again, in case a cleaner of temporary files has deleted it. */
  restore(): Promise<void>;
  remove(): Promise<void>;
}

export async function claimSiteFolder(root: string, site: Site): Promise<SiteFolder> {
  const app = join(root, appFolderName(checkSegment(site.appId)));
  const path = join(app, checkSegment(site.executorId));
  await makeFolder(root);
  if (isMainThread) await sweep(root);

  // Threads inherit this flag from the main thread, which raises it before it removes the application's folder.
  const inherited = getEnvironmentData(app) as Int32Array | undefined;
  const ended = inherited ?? new Int32Array(new SharedArrayBuffer(4));
  const isDriver = site.executorId === 'driver';
  let removed = false;

  function create(): void {
    if (Atomics.load(ended, 0)) throw new Error('the application has stopped');
    makeFolders(app, path);
    if (Atomics.load(ended, 0)) rmSync(app, RECURSIVELY);
  }

  /** Once the folder has another name, threads that are still writing cannot add files to it. */
  function renameForRemoval(): string {
    Atomics.store(ended, 0, 1);
    try {
      renameSync(app, app + REMOVING);
      return app + REMOVING;
    } catch {
      return app;
    }
  }

  create();
  const ownsFlag = isMainThread && !inherited;
  if (ownsFlag) setEnvironmentData(app, ended);
  const cancel = isMainThread ? atExit(() => removeQuietly(renameForRemoval())) : ignore;

  return {
    path,
    async restore() {
      if (Atomics.load(ended, 0)) return setTimeout(STOPPING_MS);
      await makeFolder(root);
      if (!removed) create();
    },
    async remove() {
      removed = true;
      await rm(isDriver ? renameForRemoval() : path, RECURSIVELY);
      // On a worker with no driver, the last site to leave takes the application's folder with it.
      if (!isDriver) await rmdir(app).catch(ignore);
      if (ownsFlag) setEnvironmentData(app, undefined as never);
      cancel();
    },
  };
}

function makeFolders(app: string, site: string, attempts = 5): void {
  try {
    if (!makePrivateFolder(app) && !isOwnFolder(lstatSync(app))) throw new Error(`${app} belongs to another user`);
    makePrivateFolder(site);
  } catch (error) {
    // Another thread, leaving as the last site, may just have removed the application's folder.
    if (!hasErrno(error, 'ENOENT') || attempts === 1) throw error;
    makeFolders(app, site, attempts - 1);
  }
}

function makePrivateFolder(path: string): boolean {
  try {
    mkdirSync(path, { mode: 0o700 });
    return true;
  } catch (error) {
    if (hasErrno(error, 'EEXIST')) return false;
    throw error;
  }
}

function removeQuietly(folder: string, attempts = 3): void {
  try {
    rmSync(folder, RECURSIVELY);
  } catch {
    // A thread may have been making a file as the folder was renamed, and `rmSync` lists a folder only once.
    // Throwing would change how the process ends, so what still stays is left for a later start to sweep.
    if (attempts > 1) removeQuietly(folder, attempts - 1);
  }
}

function checkSegment(id: string): string {
  if (!checkKey(id).includes('/')) return id;
  throw new AfterglowError('INVALID_ARGUMENT', `The id "${id}" must be one segment of a key. Remove the slash.`);
}
