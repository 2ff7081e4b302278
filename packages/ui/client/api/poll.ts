// Asks the server for what the page shows. A live program may end at any moment, so it is also asked for what the other
// pages would show.
import type { CacheSummary, JobSummary, RunStatus, StageSummary } from '../../src/api/types.js';
import {
  type Answer,
  answerTo,
  forgetAnswers,
  lastRun,
  runIn,
  setAnswer,
  setStaleness,
  wantedPaths,
  whenWanted,
} from './answers.js';

const POLL_MS = 1000;
/** A slow round means a busy driver or a big page. Waiting this many times as long keeps polling cheap. */
const BACK_OFF = 10;
const MAX_POLL_MS = 10_000;
const SILENT_AFTER_MS = 2500;

const LISTS = ['jobs', 'stages', 'storage', 'advice', 'reuse', 'executors', 'lost-executors', 'warnings'];
/** How many of each kind of detail are fetched unasked, if they have no more tasks or partitions than this. */
const LATEST = 5;
const SMALL = 2000;

let answeredAt = Date.now();

export async function poll(): Promise<never> {
  let wake = (): void => {};
  whenWanted(() => wake());
  document.addEventListener('visibilitychange', () => wake());
  for (;;) {
    const woken = new Promise<void>((resolve) => (wake = resolve));
    const startedAt = performance.now();
    await refresh().catch(() => setStaleness({ why: 'gone', since: answeredAt }));
    const wait = Math.max(POLL_MS, BACK_OFF * (performance.now() - startedAt));
    await Promise.race([woken, sleep(document.hidden ? MAX_POLL_MS : Math.min(MAX_POLL_MS, wait))]);
  }
}

async function refresh(): Promise<void> {
  const text = await get('status');
  const run = runIn(JSON.parse(text));
  const last = lastRun();
  // The next run of a program takes the same port, and numbers its jobs from 0 again.
  if (last && last.appId !== run?.appId) forgetAnswers();
  setAnswer('status', text);
  const fetched = new Set(['status']);
  const fetchAll = async (paths: string[]): Promise<void> => {
    for (const path of paths) {
      if (fetched.has(path) || isCurrent(path, answerTo(path), run)) continue;
      fetched.add(path);
      setAnswer(path, await get(path), run?.isBusy ? undefined : run?.revision);
    }
  };
  await fetchAll(wantedPaths());
  setStaleness(undefined);
  if (run && !run.log) {
    await fetchAll(LISTS);
    await fetchAll(latestDetails());
  }
  answeredAt = Date.now();
  setStaleness(undefined);
}

function isCurrent(path: string, answer: Answer | undefined, run: RunStatus | undefined): boolean {
  if (!answer || !run) return false;
  const { status, runningTasks } = Object(answer.data);
  if (runningTasks === 0 && status !== 'running' && status !== 'unfinished') return true;
  // A live cache can go without an event.
  if (!run.log && /^(storage|advice)/.test(path)) return false;
  return answer.revision === run.revision;
}

function latestDetails(): string[] {
  const list = <T>(path: string): T[] => (answerTo(path)?.data as T[] | undefined) ?? [];
  const latest = <T extends { id: number }>(path: string, isWorthIt: (item: T) => boolean): string[] =>
    list<T>(path)
      .filter(isWorthIt)
      .slice(-LATEST)
      .map(({ id }) => `${path}/${id}`);
  return [
    ...latest<JobSummary>('jobs', () => true),
    ...latest<JobSummary>('jobs', ({ status }) => status === 'failed'),
    ...latest<StageSummary>('stages', ({ numTasks }) => numTasks <= SMALL),
    ...latest<StageSummary>('stages', ({ numTasks, failedTasks }) => numTasks <= SMALL && failedTasks > 0),
    ...latest<CacheSummary>('storage', ({ numPartitions }) => numPartitions <= SMALL),
  ];
}

/** Rejects if there is no answer. */
async function get(path: string): Promise<string> {
  const isLive = lastRun() && !lastRun()?.log;
  const timer = setTimeout(() => isLive && setStaleness({ why: 'silent', since: answeredAt }), SILENT_AFTER_MS);
  const response = await fetch(`api/v1/${path}`).finally(() => clearTimeout(timer));
  if (response.status === 404) return 'null';
  if (!response.ok) throw new Error(`${path} gave ${response.status}`);
  return response.text();
}

function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, ms));
}
