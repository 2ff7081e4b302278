import {
  type CheckpointInfo,
  listCheckpoints,
  type MemoPruneReport,
  type PruneOptions,
  pruneCheckpoints,
  type Verdict,
  verifyCheckpoints,
} from '@afterglow/checkpoint/manage';
import { AfterglowError, type StoreBackend } from '@afterglow/core';
import { formatSize } from '@afterglow/core/backend';
import { EXIT } from '../command.js';
import { counted, print, printError, printJson, table } from '../output.js';

export async function list(backend: StoreBackend, options: { name?: string }, json: boolean): Promise<number> {
  const checkpoints = await listCheckpoints(backend, options);
  const header = ['NAME', 'COMMITTED', 'PARTITIONS', 'SIZE', 'LOCATION'];
  const memoHeader = ['MEMO', 'LAST USED', 'RESULTS', 'SEGMENTS', 'SIZE', 'FUNCTION'];
  const tables = [
    [header, ...checkpoints.flatMap(rowsOf)],
    [memoHeader, ...checkpoints.flatMap(memoRowsOf)],
  ].filter((rows) => rows.length > 1);
  if (json) printJson(checkpoints);
  else if (tables.length === 0) print(`There are no checkpoints in ${backend.location ?? backend.name}.`);
  else print(tables.map(table).join('\n\n'));
  const problems = checkpoints.flatMap(({ manifests, memo = [] }) => [
    ...manifests.flatMap(({ problem }) => problem ?? []),
    ...memo.flatMap((each) => each.problems),
  ]);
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

function memoRowsOf({ name, memo = [] }: CheckpointInfo): string[][] {
  return memo.map(({ usedAt, results, segments, bytes, description = 'unknown', version, kept }) => [
    name,
    usedAt.replace(/\.\d+/, ''),
    String(results),
    String(segments),
    formatSize(bytes),
    description +
      (version === undefined ? '' : `, version ${version}`) +
      (kept.length === 0 ? '' : `, which also uses the results of ${counted(kept.length, 'earlier function')}`),
  ]);
}

export async function verify(backend: StoreBackend, options: { name?: string }, json: boolean): Promise<number> {
  const verdicts = await verifyCheckpoints(backend, options);
  // Otherwise a mistyped folder would be reported as verified.
  if (verdicts.length === 0) {
    throw new AfterglowError(
      'CHECKPOINT_NOT_FOUND',
      `There is no committed checkpoint to verify, and no memo, in ${backend.location ?? backend.name}. ` +
        'Give the directory that the job used for its checkpoints.',
    );
  }
  const isWhole = ({ problems }: Verdict): boolean => problems.length === 0;
  if (json) {
    printJson(verdicts);
  } else {
    for (const { location, problems } of verdicts) {
      print(`${problems.length === 0 ? 'ok    ' : 'FAILED'}  ${location}`);
      for (const { partition, message } of problems) {
        print(`        ${partition === undefined ? '' : `Partition ${partition}: `}${message}`);
      }
    }
    const kinds = {
      manifest: verdicts.filter(({ isMemo }) => !isMemo),
      'memo function': verdicts.filter(({ isMemo }) => isMemo),
    };
    for (const [noun, all] of Object.entries(kinds))
      if (all.length > 0) print(`Intact: ${all.filter(isWhole).length} of ${counted(all.length, noun)}.`);
  }
  return verdicts.every(isWhole) ? EXIT.ok : EXIT.failed;
}

export async function prune(backend: StoreBackend, options: PruneOptions, json: boolean): Promise<number> {
  const report = await pruneCheckpoints(backend, options);
  const { dryRun, manifests, partitions, bytes, spared, problems, memos = [] } = report;
  if (json) {
    printJson(report);
  } else {
    const verb = dryRun ? 'Would remove' : 'Removed';
    for (const location of [...manifests, ...partitions]) print(`${verb} ${location}`);
    const amount = `${counted(manifests.length, 'manifest')} and ${counted(partitions.length, 'partition')}`;
    print(`${verb} ${amount}, ${formatSize(bytes)} in all.`);
    if (spared > 0) {
      print(
        `Spared ${counted(spared, 'partition')} that a running job may need. Prune again later with --orphans, or pass a shorter --grace.`,
      );
    }
    for (const memo of memos) printPrunedMemo(memo, dryRun);
  }
  for (const { message } of problems)
    printError(`${message} Nothing of that checkpoint is pruned while this manifest cannot be read.`);
  const ofMemos = memos.flatMap((memo) => memo.problems);
  for (const { message } of ofMemos) printError(message);
  return problems.length + ofMemos.length > 0 ? EXIT.failed : EXIT.ok;
}

function printPrunedMemo({ name, removed, bytes, spared, merged, mergedInto }: MemoPruneReport, dryRun: boolean): void {
  const [merge, remove] = dryRun ? ['would merge', 'would remove'] : ['merged', 'removed'];
  const done = [
    merged > 0 && `${merge} ${merged} segments into ${mergedInto}`,
    removed.length > 0 &&
      `${remove} the results of ${counted(removed.length, 'function')}, ${formatSize(bytes)} in all`,
    spared > 0 && `spared ${counted(spared, 'function')} that a running job may need`,
  ];
  print(`Memo "${name}": ${done.filter(Boolean).join('; ') || 'nothing to do'}.`);
}
