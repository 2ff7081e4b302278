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

export interface CheckpointInfo {
  name: string;
  /** What its partitions take up in the store, each counted once. */
  bytes: number;
  /** Oldest first. One that cannot be read has a `problem` in place of its details. */
  manifests: ({ location: string; committedAt: string } & (
    | { description: string; partitions: number; bytes: number; problem?: undefined }
    | { problem: Problem }
  ))[];
  /** Partitions that no readable manifest names, such as those of a running or killed job. */
  orphans: { partitions: number; bytes: number };
  /** If a memo has this name: each function that it has been used with, the latest last. */
  memo?: MemoFunctionInfo[];
}

/** Describes the checkpoints and memos in a store, reading no partition and no result. */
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
