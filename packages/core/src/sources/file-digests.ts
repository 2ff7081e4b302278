// What the files of one listing hold. A file is read for that only if no earlier run has seen it in the same state.
import { setTimeout as sleep } from 'node:timers/promises';
import type { ByteRange } from '../contracts/file-format.js';
import type { FileInfo } from '../contracts/file-system.js';
import type { FileSystems } from '../files/file-systems.js';
import { stampOf, statLocal } from '../files/local-file-system.js';
import type { BuiltInFormat } from '../formats/built-in.js';
import { readsAsInFirstRelease } from '../formats/csv/first-release.js';
import { forEachLimited, mapLimited } from '../support/async.js';
import { digestOf } from '../support/digest.js';
import { hasCode } from '../support/errors.js';
import { openInputFile } from './input-file.js';
import type { RangeDigest, RangeDigester } from './range-digest.js';
import { digestSplits } from './split-digests.js';
import type { FileSplit } from './splits.js';

const [FILES_AT_ONCE, RANGES_AT_ONCE] = [16, 16];
/** A second change this soon after the first may get the same time: on most file systems, and on those that count in seconds. */
const [TICK_MS, COARSE_TICK_MS] = [20, 2000];
const FILE_FAULTS = ['INPUT_CHANGED', 'INPUT_UNREADABLE', 'INPUT_AMBIGUOUS', 'LIMIT_EXCEEDED'] as const;

export interface DigestedFile {
  path: string;
  size: number;
  /** Stands for the file's state and how it is split, if that is sure to change with its content. */
  state: string | undefined;
  /** A digest for each split. */
  splits: string[];
  /** For CSV: whether the first release gave the records that it gives now. It reads the file, once. */
  readsAsInFirstRelease?(signal: AbortSignal): Promise<boolean>;
}

export interface Reading {
  fileSystems: FileSystems;
  digestRange: RangeDigester;
  /** `undefined` for a user's format. */
  format: BuiltInFormat | undefined;
  splitBytes: number | undefined;
}

/** What earlier runs have found, by `state`. */
export type KnownDigests = Map<string | undefined, string[]>;

export class FileDigests {
  readonly #reading: Reading;
  readonly #known: (state: string) => string[] | undefined;
  /** With the number of splits that the format was offered. */
  readonly #listed = new Map<FileInfo, { offered: number; splits: FileSplit[] }>();
  readonly #files = new Map<FileInfo, DigestedFile>();
  readonly #digests = new Map<FileSplit, string>();

  constructor(reading: Reading, known: (state: string) => string[] | undefined) {
    this.#reading = reading;
    this.#known = known;
  }

  add(file: FileInfo, offered: number, splits: FileSplit[]): void {
    this.#listed.set(file, { offered, splits });
  }

  /** How many splits the file had in an earlier run that found it in the same state, if one did. */
  async knownSplits(file: FileInfo, offered: number): Promise<number | undefined> {
    return this.#known((await this.#stateOf(file, offered)).state)?.length;
  }

  /** Those that have been digested, in the listing's order. */
  get files(): DigestedFile[] {
    return [...this.#listed.keys()].flatMap((file) => this.#files.get(file) ?? []);
  }

  /** `undefined` if it could not be read as it was listed. */
  ofFile(file: FileInfo): DigestedFile | undefined {
    return this.#files.get(file);
  }

  /** `undefined` if its file could not be read as it was listed. */
  of(split: FileSplit): string | undefined {
    return this.#digests.get(split);
  }

  async take(signal: AbortSignal): Promise<void> {
    await forEachLimited(this.#listed, FILES_AT_ONCE, async ([file, { offered, splits }]) => {
      signal.throwIfAborted();
      if (this.#files.has(file)) return;
      const digested = await this.#digest(file, offered, splits, signal).catch((error) => {
        // It is for a task to report, if one needs the file.
        if (!hasCode(error, ...FILE_FAULTS)) throw error;
      });
      if (!digested) return;
      this.#files.set(file, {
        path: file.path,
        size: file.size,
        ...digested,
        readsAsInFirstRelease: firstReleaseCheck(file, this.#reading),
      });
      for (const [index, split] of splits.entries()) this.#digests.set(split, digested.splits[index]);
    });
  }

  async #stateOf(file: FileInfo, offered: number): Promise<{ version: string; state: string }> {
    const { fileSystems, format, splitBytes } = this.#reading;
    const { versionIsDigest } = await fileSystems.for(file.path);
    const version =
      stampOf(file)?.text ?? digestOf(versionIsDigest && file.version ? '' : file.path, file.size, file.version);
    return { version, state: digestOf(version, JSON.stringify([format, splitBytes, offered])) };
  }

  async #digest(
    file: FileInfo,
    offered: number,
    splits: FileSplit[],
    signal: AbortSignal,
  ): Promise<Pick<DigestedFile, 'state' | 'splits'> | undefined> {
    const { fileSystems, digestRange, format, splitBytes } = this.#reading;
    const { version, state } = await this.#stateOf(file, offered);
    const [stamp, earlier] = [stampOf(file), this.#known(state)];
    if (earlier?.length === splits.length) return { state, splits: earlier };
    // A remote file is worth downloading twice only to find out which of its splits are as they were.
    if (!stamp && !splitBytes) return { state, splits: splits.map(() => version) };

    const isSettled = !stamp || (await settles(stamp.changedMs));
    const { file: opened, close } = openInputFile(file, await fileSystems.for(file.path), signal);
    const digest = (ranges: ByteRange[]): Promise<RangeDigest[]> =>
      mapLimited(ranges, RANGES_AT_ONCE, ({ start, end }) => digestRange(file, { start, end }, signal));
    const digests = await digestSplits({ ...opened, digest }, splits, format, splitBytes !== undefined).finally(close);
    if (stamp && stampOf(statLocal(file.path))?.text !== stamp.text) return undefined;
    return { state: isSettled ? state : undefined, splits: digests };
  }
}

function firstReleaseCheck(file: FileInfo, { fileSystems, format }: Reading): DigestedFile['readsAsInFirstRelease'] {
  if (format?.name !== 'csv') return undefined;
  let answer: boolean | undefined;
  return async (signal) => {
    const { file: opened, close } = openInputFile(file, await fileSystems.for(file.path), signal);
    answer ??= await readsAsInFirstRelease(opened, format.settings, signal)
      .catch((error) => (hasCode(error, ...FILE_FAULTS, 'INVALID_ARGUMENT') ? false : Promise.reject(error)))
      .finally(close);
    return answer;
  };
}

/** Whether any further change of the file will give it another time. It waits for that, unless that takes long. */
async function settles(changedMs: number): Promise<boolean> {
  const waitMs = changedMs + (changedMs % 1000 === 0 ? COARSE_TICK_MS : TICK_MS) - Date.now();
  if (waitMs > 0 && waitMs <= 2 * TICK_MS) await sleep(waitMs);
  return waitMs <= 2 * TICK_MS;
}
