// The last answer to each request, which stays on show when the server is gone.
import { useEffect, useReducer } from 'preact/hooks';
import type { RunStatus, Source } from '../../src/api/types.js';

/** Beyond this, the oldest that no page is showing go. */
const MAX_ANSWERS = 100;
/** Stands in for a path, for the parts that show whether the answers are stale. */
const STALENESS = '';

export interface Answer {
  /** `null` if the thing is not there. */
  data: unknown;
  text: string;
  /** That of the run when it was asked for, unless the run was busy. */
  revision: number | undefined;
}

/** `silent` if a request is still waiting, and `gone` if one has failed. */
export type Staleness = { why: 'silent' | 'gone'; since: number } | undefined;

const answers = new Map<string, Answer>();
/** The path of each part of a page that is on show, by the function that draws it again. */
const users = new Map<() => void, string>();
let staleness: Staleness;
let onWanted = (): void => {};

export function answerTo(path: string): Answer | undefined {
  return answers.get(path);
}

/** `undefined` if the pages are about a folder of runs, or there is no answer. */
export function runIn(source: Source | null | undefined): RunStatus | undefined {
  return source && 'appId' in source ? source : undefined;
}

export function lastRun(): RunStatus | undefined {
  return runIn(answerTo('status')?.data as Source | null | undefined);
}

export function wantedPaths(): string[] {
  return [...new Set(users.values())].filter((path) => path !== STALENESS);
}

/** `listener` is called when a page starts to show a path. */
export function whenWanted(listener: () => void): void {
  onWanted = listener;
}

export function setAnswer(path: string, text: string, revision?: number): void {
  const last = answers.get(path);
  const isSame = last?.text === text;
  answers.set(path, { data: isSame ? last.data : JSON.parse(text), text, revision });
  if (answers.size > MAX_ANSWERS)
    answers.delete([...answers.keys()].find((each) => each.includes('/') && !wantedPaths().includes(each)) ?? '');
  if (!isSame) redraw(path);
}

export function forgetAnswers(): void {
  answers.clear();
}

export function setStaleness(value: Staleness): void {
  if (value?.why === staleness?.why) return;
  staleness = value;
  redraw(STALENESS);
}

/** The last answer: `undefined` before the first, and `null` if the thing is not there. */
export function useApi<T>(path: string): T | null | undefined {
  const [, draw] = useReducer<number, void>((count) => count + 1, 0);
  const shown = answers.get(path)?.data;
  useEffect(() => {
    users.set(draw, path);
    if (answers.get(path)?.data !== shown) draw();
    onWanted();
    return () => void users.delete(draw);
  }, [path]);
  return shown as T | null | undefined;
}

export function useStaleness(): Staleness {
  useApi(STALENESS);
  return staleness;
}

/** For the pages of a run, which are drawn only once this is known. */
export function useRun(): RunStatus {
  return useApi('status') as RunStatus;
}

function redraw(path: string): void {
  for (const [draw, each] of users) if (each === path) draw();
}
