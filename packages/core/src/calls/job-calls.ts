import type { Warn } from '../driver/warnings.js';
import { callsOf } from '../operators/table.js';
import type { StoredRdds } from '../persistence/states.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { ignore } from '../support/async.js';
import { rethrowAsStoreError } from '../support/errors.js';
import { settledWithin } from '../support/patience.js';
import type { Memos } from './memos.js';
import type { Paces } from './paces.js';
import type { SharedMemo } from './shared-memo.js';
import { StepCalls } from './step-calls.js';

/** A job that has failed or was cancelled waits this long for its results to be saved. The write goes on after that. */
const SAVE_PATIENCE_MS = 2000;

export interface CallParts {
  memos: Memos;
  paces: Paces;
  stored: StoredRdds;
  warn: Warn;
}

/** The steps of one job that make calls. */
export class JobCalls {
  readonly #parts: CallParts;
  readonly #steps = new Map<number, StepCalls>();

  constructor(parts: CallParts) {
    this.#parts = parts;
  }

  /** Opens the memos that the job needs, so that one that is outdated or out of reach fails it before any call. */
  async begin(root: PlanNode, lineage: PlanNode[]): Promise<void> {
    const { stored, paces, memos } = this.#parts;
    for (const node of lineage) {
      const operator = callsOf(node.operator);
      if (operator) this.#steps.set(node.id, new StepCalls(node, operator, paces.of(node, operator.rate), memos));
    }
    const withMemos = this.stepsWithMemos;
    if (withMemos.length === 0) return;
    for (const reused of lineage) {
      const name = stored.reusedName(reused);
      if (name === undefined) continue;
      const before = new Set(lineageOf([reused]));
      for (const step of withMemos.filter(({ node }) => before.has(node))) {
        await this.#warnOfNewVersion(step, name);
        // The memo is not needed now, but the next edit might keep its old results from matching.
        if (stored.hasMigrated(reused)) await step.openMemo().catch(ignore);
      }
    }
    const needed = new Set(lineageOf([root], (node) => stored.neededParents(node)));
    for (const step of withMemos) if (needed.has(step.node) && !stored.isStored(step.node)) await step.openMemo();
  }

  get stepsWithMemos(): StepCalls[] {
    return [...this.#steps.values()].filter(({ operator }) => operator.memo);
  }

  step(rddId: number): StepCalls | undefined {
    return this.#steps.get(rddId);
  }

  taskEnded(taskId: number): void {
    for (const step of this.#steps.values()) step.taskEnded(taskId);
  }

  /** Rejects unless every result so far is in its store. */
  async save(): Promise<void> {
    for (const { memo } of this.#memos) await memo.save().catch(rethrowAsStoreError);
  }

  /** Saves what a failure has left unsaved, and says what each memo did. Never rejects. */
  async end(): Promise<void> {
    const { memos, warn } = this.#parts;
    if (this.#memos.length > 0) await settledWithin(memos.saveOrWarn(this.#memos), SAVE_PATIENCE_MS);
    for (const { node, opened, operator, counts } of this.#steps.values()) {
      if (!opened) continue;
      memos.callsEnded(node);
      opened.memo.releaseMemory();
      const failed = counts.failed > 0 ? `, ${counts.failed} failed` : '';
      const message = `Memo "${operator.memo?.name}": ${counts.remembered} remembered, ${counts.called} called for${failed}.`;
      warn({ code: 'REUSE', message });
    }
  }

  /** A memo's version is in no fingerprint, so a new one cannot reach through a checkpoint or a cache that is reused. */
  async #warnOfNewVersion({ node, operator: { memo } }: StepCalls, reusedName: string): Promise<void> {
    const { memos, warn } = this.#parts;
    if (!memo || memos.of(node) || !(await memos.hasNewVersion(memo).catch(() => false))) return;
    const message =
      `The memo "${memo.name}" has a new version, but "${reusedName}" reuses partitions that were made before that change. ` +
      'To compute those again, give that checkpoint or cache a new version too.';
    warn({ code: 'MEMO_VERSION_IGNORED', message, topic: `version/${node.id}` });
  }

  get #memos(): SharedMemo[] {
    return [...this.#steps.values()].flatMap(({ opened }) => opened ?? []);
  }
}
