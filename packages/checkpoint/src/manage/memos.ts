// Listing, verifying and pruning the memo under one name. Core knows what is in its files.
import {
  countResults,
  functionFolder,
  functionsWithResults,
  groupsToMerge,
  mapLimited,
  mergeSegments,
  type OnProblem,
  readFunctions,
  type StoredFunction,
  sourcesOf,
  verifySegments,
} from '@afterglow/core/internal';
import { locationOf, type OpenStore } from '../locations.js';
import { CALLS_IN_FLIGHT, type Problem, totalSize } from './inventory.js';
import type { Rules } from './prune-plan.js';

/** Describes the results that a memo holds for one function. */
export interface MemoFunctionInfo {
  /** The folder that holds the results. */
  location: string;
  /** Names the RDD that last used the function. It is absent if that cannot be read. */
  description?: string;
  /** The memo's option `version`, if it was given. */
  version?: string;
  /** When the function was last used, as an ISO time. */
  usedAt: string;
  /** The number of its results, not counting those that it took over from an earlier function. */
  results: number;
  /** The locations of the functions whose results it took over, with `onChange: 'keep'`. */
  kept: string[];
  /** The number of files that hold its results. */
  segments: number;
  /** The space that those files take. */
  bytes: number;
  /** The files that could not be read. */
  problems: Problem[];
}

/** Says what pruning did to one memo. */
export interface MemoPruneReport {
  /** The name of the memo. */
  name: string;
  /** The locations of the functions whose results were removed. */
  removed: string[];
  /** The space that the removed results took. */
  bytes: number;
  /** How many functions were kept only because a running job may need them. */
  spared: number;
  /** How many small files were merged. */
  merged: number;
  /** How many files they were merged into. */
  mergedInto: number;
  /** The files that could not be read. */
  problems: Problem[];
}

/** Oldest first. */
export async function listMemo(opened: OpenStore, name: string): Promise<MemoFunctionInfo[]> {
  const infos: MemoFunctionInfo[] = [];
  for (const stored of (await readFunctions(opened.store, name)).reverse()) {
    const { files, description, usedMs } = stored;
    const problems = problemsOf(opened, stored);
    infos.push({
      location: folderLocation(opened, name, files.id),
      description: description?.title,
      version: description?.version,
      usedAt: new Date(usedMs).toISOString(),
      results: await countResults(opened.store, files, addTo(problems, opened)),
      kept: (description?.kept ?? []).map((id) => folderLocation(opened, name, id)),
      segments: files.segments.length,
      bytes: totalSize(files.segments),
      problems,
    });
  }
  return infos;
}

/** One verdict for each function, oldest first. */
export async function verifyMemo(
  opened: OpenStore,
  name: string,
): Promise<{ location: string; problems: Problem[] }[]> {
  const verdicts = [];
  for (const stored of (await readFunctions(opened.store, name)).reverse()) {
    const problems = problemsOf(opened, stored);
    await verifySegments(opened.store, stored.files, addTo(problems, opened));
    verdicts.push({ location: folderLocation(opened, name, stored.files.id), problems });
  }
  return verdicts;
}

export async function pruneMemo(
  opened: OpenStore,
  name: string,
  rules: Rules,
  dryRun: boolean,
): Promise<MemoPruneReport> {
  const { store } = opened;
  const functions = await readFunctions(store, name);
  const problems = functions.flatMap((stored) => problemsOf(opened, stored));
  const planned = selectFunctions(functions, rules).unwanted;

  const replaced: string[][] = [];
  for (const { files } of functions.filter((stored) => !planned.includes(stored))) {
    for (const group of await groupsToMerge(store, files)) {
      const merging = { name, functionId: files.id };
      replaced.push(
        dryRun ? group.map(({ key }) => key) : await mergeSegments(store, merging, group, addTo(problems, opened)),
      );
    }
  }
  // Merging takes time, in which a job may have begun to use a function.
  const { unwanted, spared } = selectFunctions(await readFunctions(store, name), rules);
  const removed = unwanted.flatMap(({ files }) => [
    ...files.segments,
    ...(files.description ? [files.description] : []),
  ]);
  // All at the end, so that a running job has to list again only once.
  const keys = [...replaced.flat(), ...removed.map(({ key }) => key)];
  if (!dryRun) await mapLimited(keys, CALLS_IN_FLIGHT, (key) => store.delete(key));
  return {
    name,
    removed: unwanted.map(({ files }) => folderLocation(opened, name, files.id)),
    bytes: totalSize(removed),
    spared,
    merged: replaced.flat().length,
    mergedInto: replaced.filter((keys) => keys.length > 0).length,
    problems,
  };
}

/** `functions` are latest first. One that has no results does not take the place of one that has. */
function selectFunctions(functions: StoredFunction[], rules: Rules): { unwanted: StoredFunction[]; spared: number } {
  // A function whose description cannot be read may have taken over the results of any other.
  if (functions.some(({ problem }) => problem)) return { unwanted: [], spared: 0 };
  const latest = functionsWithResults(functions).slice(0, rules.keepFunctions);
  const isKept = (stored: StoredFunction): boolean =>
    rules.keepFunctions === Number.POSITIVE_INFINITY || latest.includes(stored) || stored.usedMs > rules.keepAfterMs;
  const allBut = (staying: StoredFunction[]): StoredFunction[] => {
    const needed = new Set(staying.flatMap(sourcesOf));
    return functions.filter(({ files }) => !needed.has(files.id));
  };
  const unwanted = allBut(functions.filter((stored) => isKept(stored) || stored.usedMs > rules.recentAfterMs));
  return { unwanted, spared: allBut(functions.filter(isKept)).length - unwanted.length };
}

function folderLocation(opened: OpenStore, name: string, functionId: string): string {
  return locationOf(opened, functionFolder(name, functionId));
}

function problemsOf(opened: OpenStore, { files, problem }: StoredFunction): Problem[] {
  const problems: Problem[] = [];
  if (problem && files.description) addTo(problems, opened)(files.description.key, problem);
  return problems;
}

function addTo(problems: Problem[], opened: OpenStore): OnProblem {
  return (key, { code, message }) => {
    const remedy = 'Jobs will repeat the calls whose results are lost. Restore the file from a copy, or delete it.';
    const damage = `The memo's file ${locationOf(opened, key)} is damaged: ${message}. ${remedy}`;
    problems.push(code === 'BLOCK_DAMAGED' ? { code: 'CHECKPOINT_DAMAGED', message: damage } : { code, message });
  };
}
