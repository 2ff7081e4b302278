import type { Executor } from '../driver/executors.js';
import { MAX_LINEAGE_SHOWN } from '../monitor/storage-views.js';
import type { TaskResult } from '../protocol/messages.js';
import { fromWire } from '../protocol/wire-error.js';
import { deferred, ignore } from '../support/async.js';
import { AfterglowError, messageOf } from '../support/errors.js';
import { remember } from '../support/memo.js';
import { describeStage, type StagePlan } from './describe-stage.js';
import { statusOf, summaryOf, withMappedStack } from './outcomes.js';
import { holdersOf, Placement } from './placement.js';
import type { Attempts, RunningTask, Scheduling, StageOwner, StageRequest } from './scheduling.js';
import type { TaskSet } from './task-queue.js';

/** How long a cancelled task may go on before its executor is ended. */
const CANCEL_GRACE_MS = 2000;
const MAX_INTERRUPTIONS = 20;
const QUICK_MS = 3;
/** How many quick tasks in a row it takes to expect more of them. */
const QUICK_STREAK = 16;

/** Runs one stage's tasks and retries them, until all are done or something that they read has to be made again. */
export class StageRun implements TaskSet {
  readonly #scheduling: Scheduling;
  readonly #owner: StageOwner;
  readonly #request: StageRequest;
  readonly #plan: StagePlan;
  readonly #placement: Placement;
  readonly #informed = new Set<Executor>();
  readonly #running = new Map<number, { executor: Executor; startedAt: number; killTimer?: NodeJS.Timeout }>();
  readonly #outcome = deferred<boolean>();
  #left: number;
  #quickStreak = 0;
  #state: 'running' | 'interrupted' | 'over' = 'running';

  constructor(scheduling: Scheduling, owner: StageOwner, request: StageRequest) {
    const { node, sink, partitions } = request;
    this.#scheduling = scheduling;
    this.#owner = owner;
    this.#request = request;
    this.#plan = describeStage(
      scheduling.nextId('stage'),
      node,
      sink,
      partitions.length === node.partitions ? owner.id : undefined,
    );
    const hasCaches = this.#plan.stage.steps.some(({ cache }) => cache);
    this.#placement = new Placement(scheduling.driver.executors, partitions, (partition) =>
      hasCaches ? holdersOf(node, partition) : [],
    );
    this.#left = partitions.length;
  }

  get overlap(): number | undefined {
    return this.#plan.overlap;
  }

  get isQuick(): boolean {
    return this.#quickStreak >= QUICK_STREAK;
  }

  get serviceMs(): number {
    const now = performance.now();
    return [...this.#running.values()].reduce((sum, { startedAt }) => sum + now - startedAt, this.#owner.serviceMs);
  }

  /** Resolves to whether every task succeeded. */
  async run(name: string): Promise<boolean> {
    const { driver, queue } = this.#scheduling;
    const { signal, id: jobId } = this.#owner;
    const { id, steps } = this.#plan.stage;
    const abort = (): void => this.#outcome.reject(signal.reason);
    signal.throwIfAborted();
    if (driver.executors.hopeless) throw driver.executors.hopeless;
    const rddIds = steps.slice(-MAX_LINEAGE_SHOWN).map((step) => step.id);
    driver.monitor.emit({ type: 'stageStarted', jobId, stage: { id, name, numTasks: this.#left, rddIds } });
    signal.addEventListener('abort', abort);
    try {
      queue.add(this);
      const complete = await driver.executors.whileBusy(this.#outcome.promise);
      const error = complete ? undefined : 'Something that it read was lost, and is computed again.';
      driver.monitor.emit({ type: 'stageEnded', stageId: id, status: complete ? 'succeeded' : 'failed', error });
      return complete;
    } catch (error) {
      driver.monitor.emit({ type: 'stageEnded', stageId: id, status: statusOf(error), error: messageOf(error) });
      throw error;
    } finally {
      signal.removeEventListener('abort', abort);
      this.#end();
    }
  }

  startOn(executor: Executor): Promise<void> | undefined {
    if (this.#owner.outdated && this.#state === 'running') {
      this.#state = 'interrupted';
      if (this.#running.size === 0) this.#outcome.resolve(false);
    }
    const partition = this.#state === 'running' ? this.#placement.takeFor(executor) : undefined;
    return partition === undefined ? undefined : this.#runTask(executor, partition).catch((error) => this.#fail(error));
  }

  #fail(error: unknown): void {
    this.#state = 'over';
    this.#outcome.reject(error);
  }

  #end(): void {
    this.#state = 'over';
    this.#scheduling.queue.remove(this);
    for (const [taskId, task] of this.#running) {
      task.executor.channel.notify('cancelTask', { taskId });
      task.killTimer = setTimeout(() => this.#kill(task.executor), CANCEL_GRACE_MS).unref();
    }
    for (const executor of this.#informed) executor.endedStages.push(this.#plan.stage.id);
  }

  #kill(executor: Executor): void {
    const { executors, warn } = this.#scheduling.driver;
    if (executor.killed) return;
    warn({
      code: 'EXECUTOR_LOST',
      message: `Executor ${executor.id} is replaced, and its cache lost, because a cancelled task did not stop.`,
    });
    executors.kill(executor).catch(ignore);
  }

  async #runTask(executor: Executor, partition: number): Promise<void> {
    const { driver, runningTasks } = this.#scheduling;
    const attempts = remember(this.#request.attempts, partition, () => ({ started: 0, failed: 0, interrupted: 0 }));
    const taskId = this.#scheduling.nextId('task');
    const place = { stageId: this.#plan.stage.id, partition, attempt: attempts.started++ };
    const stage = this.#informed.has(executor) ? undefined : this.#plan.stage;
    const task: RunningTask = { owner: this.#owner };
    const startedAt = performance.now();
    this.#informed.add(executor);
    this.#running.set(taskId, { executor, startedAt });
    runningTasks.set(taskId, task);
    driver.monitor.emit({ type: 'taskStarted', taskId, ...place, executorId: executor.id });

    const outcome = await executor.channel
      .call('runTask', { id: taskId, ...place, stage, endedStages: executor.endedStages.splice(0) })
      .catch((error: AfterglowError) => error);
    clearTimeout(this.#running.get(taskId)?.killTimer);
    this.#quickStreak = 'runMs' in outcome && outcome.runMs < QUICK_MS ? this.#quickStreak + 1 : 0;
    runningTasks.delete(taskId);
    driver.locks.releaseAll(taskId);
    this.#owner.serviceMs += performance.now() - startedAt;
    driver.monitor.emit({ type: 'taskEnded', taskId, ...summaryOf(outcome) });
    try {
      if (this.#state === 'over') return;
      if (outcome instanceof AfterglowError) this.#retry(partition, attempts, outcome, !executor.killed);
      else if (outcome.status === 'succeeded') this.#accept(partition, outcome, task);
      else if (outcome.status === 'interrupted') this.#interrupt(attempts, outcome.reason);
      else if (outcome.status === 'cancelled') this.#placement.addFirst(partition);
      else {
        const error = withMappedStack(await fromWire(outcome.error, driver.codec));
        if (!outcome.retry) throw error;
        this.#retry(partition, attempts, error, true);
      }
    } finally {
      this.#running.delete(taskId);
    }
    if (this.#left === 0 || (this.#state === 'interrupted' && this.#running.size === 0))
      this.#outcome.resolve(this.#left === 0);
  }

  #accept(partition: number, result: TaskResult, { sinkUpdates }: RunningTask): void {
    const { counted, onResult } = this.#request;
    if (sinkUpdates && !counted.has(partition)) {
      counted.add(partition);
      this.#owner.updates.add(undefined, partition, sinkUpdates);
    }
    onResult(partition, result);
    this.#left--;
  }

  #retry(partition: number, attempts: Attempts, error: AfterglowError, isAtFault: boolean): void {
    if (isAtFault && ++attempts.failed >= this.#scheduling.maxTaskAttempts) {
      const tries = attempts.failed === 1 ? 'one attempt' : `${attempts.failed} attempts`;
      const place =
        error.code === 'EXECUTOR_LOST'
          ? ` It was computing partition ${partition} of ${this.#request.node.label}.`
          : '';
      const options = 'cause' in error ? { cause: error.cause } : undefined;
      throw new AfterglowError(error.code, `${error.message}${place} (The task failed after ${tries}.)`, options);
    }
    this.#placement.addFirst(partition);
  }

  /** Running tasks may finish, but no more start. */
  #interrupt(attempts: Attempts, reason: string): void {
    if (++attempts.interrupted > MAX_INTERRUPTIONS) {
      throw new AfterglowError(
        'STORE_FAILED',
        `Stored data keeps being lost or damaged. Check the stores and the executors. ${reason}`,
      );
    }
    this.#state = 'interrupted';
  }
}
