import type { StoreBackend } from '@afterglow/core';
import { checkOptions } from '@afterglow/core/backend';
import { locationOf, type OpenStore } from '../locations.js';
import {
  type Commit,
  keysNamedBy,
  type Problem,
  readCommits,
  takeInventory,
  totalSize,
  withOpenStore,
} from './inventory.js';
import { listMemo, type MemoFunctionInfo } from './memos.js';

/** Describes all that is stored under one name of a checkpoint or a memo. */
export interface CheckpointInfo {
  /** The name of the checkpoint or memo. */
  name: string;
  /** The space that its partitions take in the store. A partition that several runs share counts once. */
  bytes: number;
  /**
   * One entry for each time that the checkpoint was completed, oldest first. Each has its `location` and the ISO time
   * `committedAt`. It also has a `description`, its number of `partitions` and their `bytes`, or else a `problem` if it
   * cannot be read.
   */
  manifests: ({ location: string; committedAt: string } & (
    | { description: string; partitions: number; bytes: number; problem?: undefined }
    | { problem: Problem }
  ))[];
  /**
   * The number of `partitions` that no readable manifest lists, and their `bytes`. A job that is still running, or was
   * killed, leaves these.
   */
  orphans: { partitions: number; bytes: number };
  /** If a memo has this name, the functions that it has been used with, oldest first. */
  memo?: MemoFunctionInfo[];
}

/**
 * Describes the checkpoints and memos in a durable store, or only those with the given `name`. It reads no partitions
 * and no results.
 */
export async function listCheckpoints(
  backend: StoreBackend,
  options: { name?: string } = {},
): Promise<CheckpointInfo[]> {
  checkOptions('listCheckpoints', options, ['name']);
  return withOpenStore(backend, async (opened) => {
    const infos: CheckpointInfo[] = [];
    for (const { name, manifests, partitions, hasMemo } of await takeInventory(opened, options.name)) {
      const commits = await readCommits(opened, manifests);
      const named = keysNamedBy(commits);
      const orphans = partitions.filter(({ key }) => !named.has(key));
      infos.push({
        name,
        bytes: totalSize(partitions),
        manifests: commits.map((commit) => summarize(opened, commit)),
        orphans: { partitions: orphans.length, bytes: totalSize(orphans) },
        ...(hasMemo && { memo: await listMemo(opened, name) }),
      });
    }
    return infos;
  });
}

function summarize(
  opened: OpenStore,
  { file, committedMs, manifest, problem }: Commit,
): CheckpointInfo['manifests'][number] {
  const identity = { location: locationOf(opened, file.key), committedAt: new Date(committedMs).toISOString() };
  if (!manifest) return { ...identity, problem };
  const { description, partitions } = manifest;
  return { ...identity, description, partitions: partitions.length, bytes: totalSize(partitions) };
}
