import {
  type CheckpointInfo,
  listCheckpoints,
  type PruneOptions,
  pruneCheckpoints,
  verifyCheckpoints,
} from '@afterglow/checkpoint/manage';
import { AfterglowError, type StoreBackend } from '@afterglow/core';
import { formatSize } from '@afterglow/core/backend';
import { EXIT } from '../command.js';
import { counted, print, printError, printJson, table } from '../output.js';

export async function list(backend: StoreBackend, options: { name?: string }, json: boolean): Promise<number> {
  const checkpoints = await listCheckpoints(backend, options);
  const header = ['NAME', 'COMMITTED', 'PARTITIONS', 'SIZE', 'LOCATION'];
  if (json) printJson(checkpoints);
  else if (checkpoints.length === 0) print(`There are no checkpoints in ${backend.location ?? backend.name}.`);
  else print(table([header, ...checkpoints.flatMap(rowsOf)]));
  const problems = checkpoints.flatMap(({ manifests }) => manifests.flatMap(({ problem }) => problem ?? []));
  for (const { message } of problems) printError(message);
  return problems.length > 0 ? EXIT.failed : EXIT.ok;
}

function rowsOf({ name, manifests, orphans }: CheckpointInfo): string[][] {
  const rows = manifests.map((manifest) => [
    name,
    manifest.committedAt.replace(/\.\d+/, ''),
    ...(manifest.problem ? ['unreadable', ''] : [String(manifest.partitions), formatSize(manifest.bytes)]),
    manifest.location,
  ]);
  if (orphans.partitions > 0)
    rows.push([name, '(in no manifest)', String(orphans.partitions), formatSize(orphans.bytes)]);
  return rows;
}

export async function verify(backend: StoreBackend, options: { name?: string }, json: boolean): Promise<number> {
  const verdicts = await verifyCheckpoints(backend, options);
  // Otherwise a mistyped folder would be reported as verified.
  if (verdicts.length === 0) {
    throw new AfterglowError(
      'CHECKPOINT_NOT_FOUND',
      `There is no committed checkpoint to verify in ${backend.location ?? backend.name}. ` +
        'Give the directory that the job used for its checkpoints.',
    );
  }
  const whole = verdicts.filter(({ problems }) => problems.length === 0).length;
  if (json) {
    printJson(verdicts);
  } else {
    for (const { location, problems } of verdicts) {
      print(`${problems.length === 0 ? 'ok    ' : 'FAILED'}  ${location}`);
      for (const { partition, message } of problems) {
        print(`        ${partition === undefined ? '' : `Partition ${partition}: `}${message}`);
      }
    }
    print(`Whole: ${whole} of ${counted(verdicts.length, 'manifest')}.`);
  }
  return whole === verdicts.length ? EXIT.ok : EXIT.failed;
}

export async function prune(backend: StoreBackend, options: PruneOptions, json: boolean): Promise<number> {
  const report = await pruneCheckpoints(backend, options);
  const { dryRun, manifests, partitions, bytes, spared, problems } = report;
  if (json) {
    printJson(report);
  } else {
    const verb = dryRun ? 'Would remove' : 'Removed';
    for (const location of [...manifests, ...partitions]) print(`${verb} ${location}`);
    const amount = `${counted(manifests.length, 'manifest')} and ${counted(partitions.length, 'partition')}`;
    print(`${verb} ${amount}, ${formatSize(bytes)} in all.`);
    if (spared > 0) {
      print(
        `Spared ${counted(spared, 'partition')} that a running job may need. Use --orphans later, or a shorter --grace.`,
      );
    }
  }
  for (const { message } of problems) printError(`${message} Nothing under its name is pruned while it is there.`);
  return problems.length > 0 ? EXIT.failed : EXIT.ok;
}
