import type { Calls } from '../operators/calls.js';
import type { ReuseState, WatchedReuse } from '../persistence/reuse-states.js';
import type { PlanNode } from '../plan/node.js';
import { AfterglowError, asStoreError, internalError } from '../support/errors.js';
import type { Memos } from './memos.js';
import type { Pace } from './paces.js';
import type { SharedMemo } from './shared-memo.js';

/** One `mapAsync` or `mapBatches`, in one job. */
export class StepCalls {
  readonly node: PlanNode;
  readonly operator: Calls;
  readonly pace: Pace;
  /** Records, for the line at the job's end. */
  readonly counts = { remembered: 0, called: 0, failed: 0 };
  /** The running tasks that have claimed keys. */
  readonly claimants = new Set<number>();
  /** Once the job has opened it. */
  opened: SharedMemo | undefined;
  readonly #memos: Memos;
  #opening: Promise<SharedMemo> | undefined;
  /** By running task, since a batch is of one partition. */
  readonly #remembered = new Map<number, number>();
  #calls = 0;
  #callsSaved = 0;
  /** Why the memo lacks the records that it does. */
  #whyCalled: string | undefined;

  constructor(node: PlanNode, operator: Calls, pace: Pace, memos: Memos) {
    this.node = node;
    this.operator = operator;
    this.pace = pace;
    this.#memos = memos;
  }

  /** Throws if it would be one more than `maxCalls`. */
  countCall(): void {
    const { maxCalls = Number.POSITIVE_INFINITY, memo } = this.operator;
    if (++this.#calls <= maxCalls) return;
    const remedy = memo
      ? 'The memo keeps every result so far. Raise maxCalls, or run the job again for the rest. Calls that fail are not remembered, so they count again in each run.'
      : 'Raise maxCalls, or add a memo so that each run continues where the last one stopped.';
    throw new AfterglowError('CALL_LIMIT', `The job needs more calls than its maxCalls of ${maxCalls}. ${remedy}`);
  }

  countRemembered(taskId: number, records: number): void {
    const { size } = this.operator;
    const before = this.#remembered.get(taskId) ?? 0;
    this.#remembered.set(taskId, before + records);
    this.#callsSaved += Math.ceil((before + records) / size) - Math.ceil(before / size);
    this.counts.remembered += records;
  }

  async openMemo(): Promise<SharedMemo> {
    const { code, memo } = this.operator;
    if (!memo) throw internalError(`${this.node.label} has no memo`);
    this.#opening ??= this.#memos.open(this.node, code, memo).catch((error) => {
      this.#opening = undefined;
      throw asStoreError(error);
    });
    this.opened = await this.#opening;
    const { memo: results, origin } = this.opened;
    this.#whyCalled ??= results.isEmpty
      ? origin.whyEmpty()
      : 'the records are new, or their earlier calls failed or did not finish';
    return this.opened;
  }

  /** What its memo has done in this job, if the job has opened one. */
  watchReuse(): WatchedReuse[] {
    const { memo: spec, concurrency } = this.operator;
    if (!spec || !this.opened) return [];
    const { memo, origin } = this.opened;
    const { remembered: reused, called, failed } = this.counts;
    const callsSaved = this.#callsSaved;
    const figures = {
      total: reused + called + failed,
      reused,
      unmeasured: memo.callMs === undefined ? reused : 0,
      timeSavedMs: Math.ceil(callsSaved / concurrency) * (memo.callMs ?? 0),
      callsSaved,
    };
    const reasons = [
      called > 0 && this.#whyCalled,
      failed > 0 && 'calls failed, and a failure is not remembered',
    ].flatMap((each) => each || []);
    const stands = { location: origin.place, bytes: memo.bytes, isWhole: true };
    const state: ReuseState = { kind: 'memo', name: spec.name, rddId: this.node.id, ...stands, figures, reasons };
    return [{ state, lookUp: this.counts, saveCosts: (when) => memo.saveCallMs(when) }];
  }

  taskEnded(taskId: number): void {
    this.#remembered.delete(taskId);
    this.pace.rateLimit?.taskEnded(taskId);
    if (this.claimants.delete(taskId)) this.opened?.taskEnded(taskId);
  }
}
