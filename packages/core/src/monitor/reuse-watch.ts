import type { ReuseState, WatchedReuse } from '../persistence/reuse-states.js';
import { NOTHING_REUSED } from '../persistence/savings.js';
import { settledWithin } from '../support/patience.js';
import { realClearTimeout, realSetInterval } from '../support/realm.js';
import { remember } from '../support/remember.js';
import type { Monitor } from './monitor.js';
import { addFigures } from './reuse-history.js';

/** So that the pages, and the log of a run that is killed, are never far behind. */
const REPORT_EVERY_MS = 1000;
/** A job waits this long for its costs to be saved. The write goes on after that. */
const SAVE_PATIENCE_MS = 2000;

/** What is stored for an RDD or for a step of a job, which is the `owner`. */
export interface ReuseSource {
  owner: object;
  watch(): WatchedReuse[];
}

/** Tells the monitor what jobs reuse. An RDD outlives its job, so each change is told once, for the job that sees it first. */
export class ReuseWatch {
  readonly #monitor: Pick<Monitor, 'emit'>;
  /** By owner and kind. */
  readonly #told = new WeakMap<object, Map<string, Omit<WatchedReuse, 'saveCosts'>>>();

  constructor(monitor: Pick<Monitor, 'emit'>) {
    this.#monitor = monitor;
  }

  /** Returns the function to call as the job ends, which never rejects. */
  start(jobId: number, sources: ReuseSource[]): () => Promise<void> {
    const report = (when: 'now' | 'ifDue'): Promise<unknown> =>
      Promise.all(
        sources.flatMap(({ owner, watch }) =>
          watch().map(({ saveCosts, ...watched }) => {
            this.#tell(jobId, owner, watched);
            return saveCosts?.(when);
          }),
        ),
      );
    void report('ifDue');
    const timer = realSetInterval(() => report('ifDue'), REPORT_EVERY_MS).unref();
    return async () => {
      realClearTimeout(timer);
      await settledWithin(report('now'), SAVE_PATIENCE_MS);
    };
  }

  #tell(jobId: number, owner: object, { state, lookUp }: WatchedReuse): void {
    const told = remember(this.#told, owner, () => new Map());
    const last = told.get(state.kind);
    const isLookedUp = lookUp !== undefined && lookUp !== last?.lookUp;
    if (!isLookedUp && isSame(state, last?.state)) return;
    told.set(state.kind, { state, lookUp });
    const added = addFigures(state.figures, last?.state.figures ?? NOTHING_REUSED, -1);
    this.#monitor.emit({ type: 'reuseChanged', jobId, state, added, isLookedUp });
  }
}

function isSame(state: ReuseState, other: ReuseState | undefined): boolean {
  return JSON.stringify(state) === JSON.stringify(other);
}
