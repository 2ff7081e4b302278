// Our own layers mark what they store. Someone else's cannot be told from damage, except that it affects every file.
import { type CheckpointInfo, listCheckpoints } from '@afterglow/checkpoint/manage';
import type { StoreBackend } from '@afterglow/core';
import { printError } from '../output.js';

/** For a command that has found problems. */
export async function hintIfNothingIsReadable(backend: StoreBackend, hasConfig: boolean): Promise<void> {
  // All names count, whichever the command was about. Its own findings stand if this fails.
  const infos = await listCheckpoints(backend).catch(() => undefined);
  if (!infos || infos.some(hasReadable)) return;
  printError(
    'Nothing here is readable. The files may be intact, but written through a layer such as encryption. ' +
      (hasConfig
        ? 'Before you delete anything, check that the config has the layers and keys that the job had.'
        : "Before you delete anything, try again with the job's options as --config FILE."),
  );
}

/** A file of a newer format is known to be ours. */
function hasReadable({ manifests, memo = [] }: CheckpointInfo): boolean {
  return (
    manifests.some(({ problem }) => problem?.code !== 'CHECKPOINT_DAMAGED') ||
    memo.some(
      ({ description, results, problems }) =>
        description !== undefined || results > 0 || problems.some(({ code }) => code !== 'CHECKPOINT_DAMAGED'),
    )
  );
}
