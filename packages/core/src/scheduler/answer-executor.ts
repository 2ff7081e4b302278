import type { Executor } from '../driver/executors.js';
import type { PlanNode } from '../plan/node.js';
import type { Naming, ReliableCheckpoint } from '../plan/stored.js';
import { blockLock, type CheckpointClaim, checkpointLock, type DriverCalls } from '../protocol/messages.js';
import { AfterglowError, messageOf, taskEnded } from '../support/errors.js';
import type { Scheduling } from './scheduling.js';

/** The driver's side of what one executor asks and reports. */
export function answerExecutor(
  { driver, runningTasks }: Scheduling,
  executor: Executor,
  discard: (node: PlanNode) => void,
): DriverCalls {
  const { caches, shuffles, locks } = driver;
  const checkRunning = (taskId: number): void => {
    if (!runningTasks.has(taskId)) throw taskEnded();
  };
  /** What `find` gives, once no other task is at work on it. If nothing, the task now holds the lock. */
  const findOrLock = async <T>(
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
  /** A task from before its RDD was invalidated has nothing to add to the new checkpoint. */
  const pendingFor = (taskId: number, rddId: number): ReliableCheckpoint | undefined => {
    const checkpoint = driver.nodes.get(rddId)?.checkpoint;
    return checkpoint?.kind === 'reliable' && runningTasks.get(taskId)?.owner.outdated === false
      ? checkpoint
      : undefined;
  };

  /** A recomputed partition might not fit those from another run's shuffle, so all are looked up again after this run's. */
  const doubt = (naming: Naming | undefined, rddId: number): void => {
    const node = driver.nodes.get(rddId);
    if (!naming?.provisional || !node) return;
    naming.distrusted = true;
    discard(node);
  };

  return {
    resources: ({ ids }) => ids.map((id) => driver.catalog.get(id)?.payload),
    async askPeer({ executorId, method, argument }) {
      const peer = driver.executors.get(executorId);
      if (!peer) throw new AfterglowError('EXECUTOR_LOST', `Executor ${executorId} was lost.`);
      return peer.channel.call(method, argument as never);
    },
    acquire({ lock, taskId, limit }) {
      checkRunning(taskId);
      return locks.takePermit(lock, taskId, limit);
    },
    release: ({ lock, taskId }) => locks.release(lock, taskId),

    async claimBlock({ taskId, ...id }) {
      const found = await findOrLock(blockLock(id), taskId, () => caches.locate(id, executor));
      if (typeof found !== 'string') return found;
      const claim = found === 'locked' ? caches.claimToCompute(id) : undefined;
      if (claim && !claim.store) locks.release(blockLock(id), taskId);
      return claim ?? { from: 'lineage', store: false };
    },
    blockChanged(report) {
      const cache = caches.update(executor, report);
      if (cache) driver.replicator.replicate(cache, report.partition);
    },
    sharedBlockStored: (report) => caches.addShared(report),
    blockUnreadable({ holder, ...id }) {
      const cache = caches.get(id.cacheId);
      caches.forget(id, holder);
      if (cache) doubt(cache.named, cache.spec.rddId);
    },

    locateShuffle: ({ shuffleId, partition }) => shuffles.locate(shuffleId, partition),
    shuffleLost: ({ shuffleId, segments }) => shuffles.forget(shuffleId, segments),

    async claimCheckpoint({ taskId, rddId, partition }): Promise<CheckpointClaim> {
      const found = await findOrLock(checkpointLock(rddId, partition), taskId, () => {
        const source = driver.nodes.get(rddId)?.parents[0]?.operator;
        const isCommitted = driver.nodes.get(rddId)?.checkpointed && source?.kind === 'checkpoint';
        return isCommitted ? source.receipts[partition] : pendingFor(taskId, rddId)?.receipts.get(partition);
      });
      if (typeof found !== 'string') return { receipt: found };
      const pending = pendingFor(taskId, rddId);
      if (pending && found === 'locked')
        return { slot: { name: pending.name, partition, fingerprint: pending.named?.fingerprints?.[partition] } };
      if (found === 'locked') locks.release(checkpointLock(rddId, partition), taskId);
      return { slot: undefined };
    },
    checkpointWritten({ taskId, rddId, partition, receipt, imports }) {
      const pending = pendingFor(taskId, rddId);
      pending?.receipts.set(partition, receipt);
      pending?.confirmed.set(partition, imports);
    },
    checkpointProbe: async ({ checkpointer }) =>
      executor.local ? undefined : driver.checkpointLocations.probe(checkpointer),
    checkpointUnreadable({ taskId, rddId, partition, receipt }) {
      const pending = pendingFor(taskId, rddId);
      if (pending?.receipts.get(partition)?.key === receipt.key) {
        pending.receipts.delete(partition);
        pending.confirmed.delete(partition);
        const message = `Partition ${partition} of checkpoint "${pending.name}" is missing or damaged, and is recomputed.`;
        driver.warn({ code: 'BLOCK_UNREADABLE', message });
        doubt(pending.named, rddId);
      }
      return driver.nodes.get(rddId)?.checkpoint !== undefined;
    },

    accumulated({ taskId, rddId, partition, updates }) {
      const task = runningTasks.get(taskId);
      const counted = rddId === undefined ? undefined : driver.nodes.get(rddId)?.counted;
      if (task && rddId === undefined) task.sinkUpdates.set(partition, updates);
      if (!task || !counted || counted.has(partition)) return;
      counted.add(partition);
      task.owner.updates.add(rddId, partition, updates);
    },
    async badRecords({ taskId, rddId, records }) {
      const input = driver.nodes.get(rddId)?.definition.input;
      for (const record of records) {
        const place = `${record.line}:${record.file}`;
        if (!input || input.reported.has(place)) continue;
        input.reported.add(place);
        try {
          await input.onBadRecord?.(record);
        } catch (cause) {
          input.reported.delete(place);
          const error = new AfterglowError('USER_CODE', `onBadRecord failed: ${messageOf(cause)}`, { cause });
          runningTasks.get(taskId)?.owner.abort(error);
          throw error;
        }
      }
    },
    usage(usage) {
      executor.usage = usage;
    },
    warn: driver.warn,
  };
}
