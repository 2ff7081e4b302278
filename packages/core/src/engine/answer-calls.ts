import type { Memos } from '../calls/memos.js';
import type { Paces } from '../calls/paces.js';
import type { SharedMemo } from '../calls/shared-memo.js';
import type { StepCalls } from '../calls/step-calls.js';
import type { Catalog } from '../driver/catalog.js';
import type { Executors } from '../driver/executors.js';
import type { Locks } from '../driver/locks.js';
import type { Nodes } from '../driver/nodes.js';
import type { Warn } from '../driver/warnings.js';
import { type CallingTask, type LimitCalls, type MemoCalls, permitLock } from '../protocol/calls.js';
import type { RunningTask } from '../scheduler/scheduling.js';
import { rethrowAsStoreError, taskEnded } from '../support/errors.js';

/** A shorter pause passes without a word. */
const LONG_HOLD_MS = 60_000;

export interface CallAnswerParts {
  executors: Pick<Executors, 'started'>;
  locks: Pick<Locks, 'takePermit'>;
  nodes: Pick<Nodes, 'get'>;
  catalog: Pick<Catalog, 'parcel'>;
  memos: Pick<Memos, 'of'>;
  paces: Pick<Paces, 'hold'>;
  runningTasks: ReadonlyMap<number, RunningTask>;
  warn: Warn;
}

/** The driver's side of what tasks of `mapAsync` and `mapBatches` ask and report. */
export function answerCalls(parts: CallAnswerParts): LimitCalls & MemoCalls {
  const { executors, locks, nodes, catalog, memos, paces, runningTasks, warn } = parts;
  const stepIfRunning = ({ taskId, rddId }: CallingTask): StepCalls | undefined =>
    runningTasks.get(taskId)?.owner.calls.step(rddId);
  const stepOf = (task: CallingTask): StepCalls => {
    const step = stepIfRunning(task);
    if (step) return step;
    throw taskEnded();
  };
  const memoEvenIfEnded = ({ rddId }: CallingTask): SharedMemo | undefined => {
    const node = nodes.get(rddId);
    return node && memos.of(node);
  };

  return {
    async acquire(task) {
      const { operator, pace } = stepOf(task);
      await locks.takePermit(permitLock(task.rddId), task.taskId, operator.concurrency);
      return pace.heldUntil - performance.now();
    },
    countCall: (task) => stepOf(task).countCall(),
    awaitTurn: async (task) => stepOf(task).pace.rateLimit?.awaitTurn(task.taskId),
    attemptStarted: (task) => stepIfRunning(task)?.pace.rateLimit?.confirm(task.taskId),
    holdCalls({ rddId, ms }) {
      const node = nodes.get(rddId);
      if (!node) return;
      paces.hold(node, ms);
      for (const { channel } of executors.started) channel.notify('holdCalls', { rddId, ms });
      if (ms < LONG_HOLD_MS) return;
      const message = `The calls of ${node.label} wait for ${Math.round(ms / 1000)} s, because a call failed with a Retry-After that asks for this.`;
      warn({
        code: 'CALLS_HELD',
        message,
        topic: `held/${node.id}/${Math.round((performance.now() + ms) / LONG_HOLD_MS)}`,
      });
    },

    missingKeys: async ({ keys, ...task }) => (await stepOf(task).openMemo()).missing(keys),
    async claimKeys({ keys, multipleOf, ...task }) {
      const shared = await stepOf(task).openMemo();
      await shared.memo.prepareToAdd().catch(rethrowAsStoreError);
      stepOf(task).claimants.add(task.taskId);
      return shared.claim(keys, multipleOf, task.taskId);
    },
    storeResults({ keys, classes, lengths, bytes, callMs, ...task }) {
      const shared = memoEvenIfEnded(task);
      shared?.store(keys, { lengths, bytes }, classes, task.taskId);
      shared?.memo.noteCall(callMs);
      const counts = stepIfRunning(task)?.counts;
      if (counts) counts.called += keys.length;
    },
    abandonKeys({ keys, haveFailed, ...task }) {
      memoEvenIfEnded(task)?.abandon(keys, task.taskId);
      const counts = stepIfRunning(task)?.counts;
      if (counts && haveFailed) counts.failed += keys.length;
    },
    async recallResults({ keys, ...task }) {
      const step = stepOf(task);
      const results = await (await step.openMemo()).recall(keys).catch(rethrowAsStoreError);
      step.countRemembered(task.taskId, results.lengths.filter((length) => length > 0).length);
      return results;
    },
    async recallClass({ classKey, ...task }) {
      const step = stepOf(task);
      return (await step.openMemo()).recallClass(classKey, catalog.parcel(step.operator.code));
    },
  };
}
