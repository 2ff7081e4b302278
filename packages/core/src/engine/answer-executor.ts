import type { Catalog } from '../driver/catalog.js';
import type { Executor, Executors } from '../driver/executors.js';
import type { Locks } from '../driver/locks.js';
import type { Shuffles } from '../driver/shuffles.js';
import type { WarnOfAny } from '../driver/warnings.js';
import type { Monitor } from '../monitor/monitor.js';
import type { CheckpointLocations } from '../persistence/checkpoint-locations.js';
import type { CheckpointPartition, TaskReports } from '../persistence/task-reports.js';
import { blockLock, checkpointLock, type DriverCalls } from '../protocol/messages.js';
import type { StoreMeter } from '../storage/store-meter.js';
import { AfterglowError, taskEnded } from '../support/errors.js';
import { answerCalls, type CallAnswerParts } from './answer-calls.js';

interface Parts extends CallAnswerParts {
  executors: Pick<Executors, 'get' | 'started'>;
  monitor: Pick<Monitor, 'emit'>;
  storeMeter: Pick<StoreMeter, 'add'>;
  locks: Locks;
  shuffles: Pick<Shuffles, 'locate' | 'forget'>;
  catalog: Pick<Catalog, 'parcel' | 'bytes'>;
  checkpointLocations: Pick<CheckpointLocations, 'probe'>;
  reports: TaskReports;
  warn: WarnOfAny;
}

/** The driver's side of what one executor asks and reports. */
export function answerExecutor(executor: Executor, parts: Parts): DriverCalls {
  const { executors, locks, shuffles, catalog, nodes, reports, runningTasks, monitor, warn } = parts;
  const checkRunning = (taskId: number): void => {
    if (!runningTasks.has(taskId)) throw taskEnded();
  };
  const peer = (executorId: string): Executor['channel'] => {
    const channel = executors.get(executorId)?.channel;
    if (!channel) throw new AfterglowError('EXECUTOR_LOST', `Executor ${executorId} was lost.`);
    return channel;
  };
  /** What `find` gives, once no other task is at work on it. If nothing, the task now holds the lock. */
  const findOrLock = async <T extends object>(
    lock: string,
    taskId: number,
    find: () => T | undefined,
  ): Promise<T | 'locked' | 'deadlock'> => {
    const early = find();
    if (early) return early;
    checkRunning(taskId);
    if (!(await locks.lock(lock, taskId))) return 'deadlock';
    const found = find();
    if (found) locks.release(lock, taskId);
    return found ?? 'locked';
  };
  const asSeenBy = (taskId: number, rddId: number, partition: number): CheckpointPartition => ({
    rddId,
    partition,
    isCurrent: runningTasks.get(taskId)?.owner.outdated === false,
  });

  return {
    ...answerCalls(parts),
    parcels: ({ ids }) => ids.map((id) => catalog.parcel(id)),
    slice: ({ id }) => catalog.bytes(id),
    release: ({ lock, taskId }) => locks.release(lock, taskId),

    readSegments: ({ executorId, ...request }) => peer(executorId).call('readSegments', request),
    readBlock: ({ executorId, ...request }) => peer(executorId).call('readBlock', request),
    closeBlock: ({ executorId, ...request }) => peer(executorId).notify('closeBlock', request),

    async claimBlock({ taskId, ...id }) {
      const found = await findOrLock(blockLock(id), taskId, () => reports.locateBlock(id, executor));
      if (found === 'deadlock') return { from: 'lineage', store: false };
      if (found !== 'locked') return found;
      const claim = reports.claimToCompute(id);
      if (!claim.store) locks.release(blockLock(id), taskId);
      return claim;
    },
    blockChanged(report) {
      const { partition, copies, lackOfRoom } = report;
      const rddId = lackOfRoom === 'evicted' ? reports.rddIdOf(report) : undefined;
      reports.blockChanged(executor, report);
      if (rddId !== undefined)
        monitor.emit({ type: 'blockEvicted', rddId, partition, executorId: executor.id, isGone: copies.length === 0 });
    },
    sharedBlockStored: (report) => reports.sharedBlockStored(report),
    blockUnreadable: ({ location, ...id }) => reports.blockUnreadable(id, location),

    locateShuffle: ({ shuffleId, partition }) => shuffles.locate(shuffleId, partition),
    shuffleLost: ({ shuffleId, segments }) => shuffles.forget(shuffleId, segments),

    async claimCheckpoint({ taskId, rddId, partition }) {
      const lock = checkpointLock(rddId, partition);
      const found = await findOrLock(lock, taskId, () => reports.receiptOf(asSeenBy(taskId, rddId, partition)));
      if (found === 'deadlock') return { action: 'compute' };
      if (found !== 'locked') return { action: 'read', receipt: found };
      const claim = reports.claimToWrite(asSeenBy(taskId, rddId, partition));
      if (claim.action !== 'write') locks.release(lock, taskId);
      return claim;
    },
    checkpointVerified: ({ taskId, rddId, partition, receipt, imports }) =>
      reports.checkpointVerified(asSeenBy(taskId, rddId, partition), receipt, imports),
    checkpointUnreadable: ({ taskId, rddId, partition, receipt, isOutdated }) =>
      reports.checkpointUnreadable(asSeenBy(taskId, rddId, partition), receipt, isOutdated),
    keptOutputUnreadable: (report) => reports.keptOutputUnreadable(report),
    checkpointProbe: async ({ checkpointer }) =>
      executor.local ? undefined : parts.checkpointLocations.probe(checkpointer),

    fellBack: ({ rddId, partition }) => reports.fellBack(rddId, partition),
    holdsFallback: ({ rddId, partition }) => reports.holdsFallback(rddId, partition),

    progress: (report) => monitor.emit({ type: 'taskProgressed', ...report }),
    accumulated({ taskId, rddId, partition, updates }) {
      const task = runningTasks.get(taskId);
      const counted = rddId === undefined ? undefined : nodes.get(rddId)?.counted;
      if (task && rddId === undefined) task.sinkUpdates.set(partition, updates);
      if (!task || !counted || counted.has(partition)) return;
      counted.add(partition);
      task.owner.updates.add(rddId, partition, updates);
    },
    async badRecords({ taskId, rddId, records }) {
      const operator = nodes.get(rddId)?.operator;
      if (operator?.kind !== 'files') return;
      await operator.input.report(records).catch((error: AfterglowError) => {
        runningTasks.get(taskId)?.owner.abort(error);
        throw error;
      });
    },
    stateSeen: ({ taskId, outlines }) => runningTasks.get(taskId)?.question?.answer(outlines),
    usage({ storeCalls, ...usage }) {
      for (const each of storeCalls) parts.storeMeter.add(each);
      if (usage.memory === executor.usage.memory && usage.disk === executor.usage.disk) return;
      executor.usage = usage;
      monitor.emit({ type: 'executorUsed', executorId: executor.id, ...usage });
    },
    warn,
    warnOfFile: ({ code, message, file }) => warn({ code, message, topic: `${code}/${file}` }),
  };
}
