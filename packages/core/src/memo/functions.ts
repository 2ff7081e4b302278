// A memo keeps the results of each function apart, beside a description of that function.
import { asBuffer } from '../codec/bytes.js';
import type { BlockStore } from '../contracts/block-store.js';
import { checkWiring } from '../contracts/layer-marks.js';
import { mapLimited, streamOf } from '../support/async.js';
import { type AfterglowError, hasCode } from '../support/errors.js';
import { damagedFile, headOf, readFile, withHeader } from './file.js';
import { descriptionKey, type FunctionFiles, listFunctionFiles } from './layout.js';

export const READS_AT_ONCE = 16;

/** Digests of what a function is made of. */
interface FunctionDigest {
  code: string;
  values: string;
  imports: string;
}

/** Plain JSON. */
export interface FunctionDescription {
  id: string;
  /** The RDD that called it, for people. */
  title: string;
  /** The user's `version`, or else the digests. */
  version?: string;
  digest?: FunctionDigest;
  /** The version of fingerprints that `id` and the digests are of. 1 if it is absent. */
  scheme?: number;
  /** A mark for each function, variable, file and package in the digests. */
  ingredients?: string[];
  /** A digest of the code of the memo's `key`, if it has one. */
  key?: string;
  /** Why the digests may not be those of the code that ran. */
  doubt?: string;
  /** The id that it had in version 1 of fingerprints, if it took over the results that it had there. */
  migrated?: string;
  /** The functions whose results it took over, in order of preference. */
  kept: string[];
  /** How long a call took, on average, in the last run that made any. */
  callMs?: number;
  /** When a job last used it, in milliseconds since 1970. */
  usedMs: number;
}

export interface StoredFunction {
  files: FunctionFiles;
  description: FunctionDescription | undefined;
  /** Why the description cannot be read: it is damaged, or of a newer format. */
  problem: AfterglowError | undefined;
  /** By the description, or else by the times of its files. */
  usedMs: number;
}

export function writeDescription(store: BlockStore, name: string, description: FunctionDescription): Promise<void> {
  const file = withHeader(Buffer.from(JSON.stringify(description)));
  return store.put(descriptionKey(name, description.id), streamOf([file]));
}

/** The one that was used last comes first. */
export async function readFunctions(store: BlockStore, name: string): Promise<StoredFunction[]> {
  let listed = await listFunctionFiles(store, name);
  // A listing that a merge overtakes can miss all of a function's segments, and then it would seem to have no results.
  if ([...listed.values()].some(({ segments }) => segments.length === 0)) {
    const again = await listFunctionFiles(store, name);
    listed = new Map([...listed, ...[...again].filter(([, { segments }]) => segments.length > 0)]);
  }
  const functions = await mapLimited(listed.values(), READS_AT_ONCE, async (files): Promise<StoredFunction> => {
    const writtenMs = (files.description ?? files.segments.at(-1))?.modifiedMs ?? 0;
    const read = (): Promise<FunctionDescription | undefined> => readDescription(store, files);
    try {
      // A file that another job replaces while it is being read looks damaged.
      const description = await read().catch((error) =>
        hasCode(error, 'BLOCK_DAMAGED') ? read() : Promise.reject(error),
      );
      return { files, description, problem: undefined, usedMs: description?.usedMs ?? writtenMs };
    } catch (problem) {
      if (!hasCode(problem, 'BLOCK_DAMAGED', 'FORMAT_UNSUPPORTED')) throw problem;
      return { files, description: undefined, problem, usedMs: writtenMs };
    }
  });
  // A description that was written anew with a wrong key would shut out the right one.
  for (const { files, description } of functions) {
    if (!description && files.segments.length > 0) await checkWiring(store, files.segments[0].key);
  }
  return functions.sort((a, b) => b.usedMs - a.usedMs);
}

/** The ids of the functions whose results count for this one: itself, and those that it took over. */
export function sourcesOf({ files, description }: StoredFunction): string[] {
  return [files.id, ...(description?.kept ?? [])];
}

/** Those that have results, of their own or taken over. */
export function functionsWithResults(functions: StoredFunction[]): StoredFunction[] {
  const ids = new Set(functions.filter(({ files }) => files.segments.length > 0).map(({ files }) => files.id));
  return functions.filter((each) => sourcesOf(each).some((id) => ids.has(id)));
}

async function readDescription(
  store: BlockStore,
  { id, description: file }: FunctionFiles,
): Promise<FunctionDescription | undefined> {
  const bytes = file && (await readFile(store, file.key));
  if (!bytes) return undefined;
  const text = asBuffer(headOf(bytes, file.key)).toString();
  const description: FunctionDescription | undefined = text.startsWith('{') ? JSON.parse(text) : undefined;
  if (description?.id !== id) throw damagedFile('it does not describe the function whose folder it is in');
  return description;
}
