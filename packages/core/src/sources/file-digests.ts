// What the files of one listing hold. A file is read for that only if no earlier run has seen it in the same state.
import { setTimeout as sleep } from 'node:timers/promises';
import type { InputFile } from '../contracts/file-format.js';
import type { FileInfo } from '../contracts/file-system.js';
import type { FileSystems } from '../files/file-systems.js';
import { stampOf, statLocal } from '../files/local-file-system.js';
import type { BuiltInFormat } from '../formats/built-in.js';
import { forEachLimited } from '../support/async.js';
import { digestOf } from '../support/digest.js';
import { hasCode } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { openInputFile } from './input-file.js';
import { digestSplits } from './split-digests.js';
import type { FileSplit } from './splits.js';

const FILES_AT_ONCE = 4;
/** A second change this soon after the first may get the same time: on most file systems, and on those that count in seconds. */
const [TICK_MS, COARSE_TICK_MS] = [20, 2000];

export interface DigestedFile {
  path: string;
  size: number;
  /** Stands for the file's state and how it is split, if that is sure to change with its content. */
  state: string | undefined;
  /** A digest for each split. */
  splits: string[];
}

export interface Reading {
  fileSystems: FileSystems;
  /** `undefined` for a user's format. */
  format: BuiltInFormat | undefined;
  hasFixedSplits: boolean;
}

export class FileDigests {
  readonly #reading: Reading;
  readonly #splits = new Map<FileInfo, FileSplit[]>();
  readonly #files = new Map<FileInfo, DigestedFile>();
  readonly #digests = new Map<FileSplit, string>();

  constructor(splits: FileSplit[], reading: Reading) {
    this.#reading = reading;
    for (const split of splits) remember(this.#splits, split.file, (): FileSplit[] => []).push(split);
  }

  /** Those that have been digested, in the listing's order. */
  get files(): DigestedFile[] {
    return [...this.#splits.keys()].flatMap((file) => this.#files.get(file) ?? []);
  }

  /** `undefined` if its file could not be read as it was listed. */
  of(split: FileSplit): string | undefined {
    return this.#digests.get(split);
  }

  /** `known` has the digests that earlier runs took, by `state`. */
  async take(known: Map<string | undefined, string[]>, signal: AbortSignal): Promise<void> {
    await forEachLimited(this.#splits, FILES_AT_ONCE, async ([file, splits]) => {
      signal.throwIfAborted();
      if (this.#files.has(file)) return;
      const digested = await this.#digest(file, splits, known, signal).catch((error) => {
        // It is for a task to report, if one needs the file.
        if (!hasCode(error, 'INPUT_CHANGED', 'INPUT_UNREADABLE', 'INPUT_AMBIGUOUS', 'LIMIT_EXCEEDED')) throw error;
      });
      if (!digested) return;
      this.#files.set(file, { path: file.path, size: file.size, ...digested });
      for (const [index, split] of splits.entries()) this.#digests.set(split, digested.splits[index]);
    });
  }

  async #digest(
    file: FileInfo,
    splits: FileSplit[],
    known: Map<string | undefined, string[]>,
    signal: AbortSignal,
  ): Promise<Pick<DigestedFile, 'state' | 'splits'> | undefined> {
    const { fileSystems, format, hasFixedSplits } = this.#reading;
    const fileSystem = await fileSystems.for(file.path);
    const stamp = stampOf(file);
    const version =
      stamp?.text ?? digestOf(fileSystem.versionIsDigest && file.version ? '' : file.path, file.size, file.version);
    // A remote file is worth downloading twice only to find out which of its splits are as they were.
    if (!stamp && !hasFixedSplits) return { state: undefined, splits: splits.map(() => version) };

    const ranges = splits.map(({ start, end }) => [start, end]);
    const state = digestOf(version, JSON.stringify([format, hasFixedSplits, ranges]));
    const earlier = known.get(state);
    if (earlier?.length === splits.length) return { state, splits: earlier };

    const isSettled = !stamp || (await settles(stamp.changedMs));
    const { file: opened, close } = openInputFile(file, fileSystem, signal);
    const digests = await digestSplits(untilAborted(opened, signal), splits, format, hasFixedSplits).finally(close);
    if (stamp && stampOf(statLocal(file.path))?.text !== stamp.text) return undefined;
    return { state: isSettled ? state : undefined, splits: digests };
  }
}

/** Whether any further change of the file will give it another time. It waits for that, unless that takes long. */
async function settles(changedMs: number): Promise<boolean> {
  const waitMs = changedMs + (changedMs % 1000 === 0 ? COARSE_TICK_MS : TICK_MS) - Date.now();
  if (waitMs > 0 && waitMs <= 2 * TICK_MS) await sleep(waitMs);
  return waitMs <= 2 * TICK_MS;
}

function untilAborted(file: InputFile, signal: AbortSignal): InputFile {
  return {
    ...file,
    read(start, end) {
      signal.throwIfAborted();
      return file.read(start, end);
    },
  };
}
