import type { Calls } from '../operators/calls.js';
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
  #calls = 0;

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
      ? 'The memo keeps every result so far. Raise maxCalls, or run the job again for the rest; calls that fail count each time.'
      : 'Raise maxCalls, or add a memo so that each run goes on from the last.';
    throw new AfterglowError('CALL_LIMIT', `The job needs more calls than its maxCalls of ${maxCalls}. ${remedy}`);
  }

  async openMemo(): Promise<SharedMemo> {
    const { code, memo } = this.operator;
    if (!memo) throw internalError(`${this.node.label} has no memo`);
    this.#opening ??= this.#memos.open(this.node, code, memo).catch((error) => {
      this.#opening = undefined;
      throw asStoreError(error);
    });
    this.opened = await this.#opening;
    return this.opened;
  }

  taskEnded(taskId: number): void {
    this.pace.rateLimit?.taskEnded(taskId);
    if (this.claimants.delete(taskId)) this.opened?.taskEnded(taskId);
  }
}
