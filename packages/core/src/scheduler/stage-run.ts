import type { Executor } from '../driver/executors.js';
import { MAX_LINEAGE_SHOWN } from '../monitor/storage-views.js';
import type { Bundle, TaskEnding } from '../protocol/messages.js';
import type { Sink, SinkKind, TaskResult } from '../protocol/sinks.js';
import type { Stage } from '../protocol/stage.js';
import { fromWire } from '../protocol/wire-error.js';
import type { StateQuestion } from '../state/state-check.js';
import { deferred, ignore } from '../support/async.js';
import { AfterglowError } from '../support/errors.js';
import { afterWaiting } from '../support/patience.js';
import { remember } from '../support/remember.js';
import { BundleSize } from './bundle-size.js';
import { describeStage, functionsOf, type StageNodes, stageNodes } from './describe-stage.js';
import { warnOfDoubling } from './doubling.js';
import { endingOf, withMappedStack } from './outcomes.js';
import { blockHolders, Placement } from './placement.js';
import type { Attempts, RunningTask, Scheduling, StageOwner, StageRequest } from './scheduling.js';
import { StageReporter } from './stage-reporter.js';
import type { TaskSet } from './task-queue.js';

/** How long a cancelled task may go on before its executor is ended. */
const CANCEL_GRACE_MS = 2000;
/** The same for a task that `take` turned out not to need, which nobody asked to stop. */
const UNWANTED_GRACE_MS = 60_000;
const MAX_INTERRUPTIONS = 20;

interface RunningBundle {
  executor: Executor;
  startedAt: number;
  replied: Promise<unknown>;
  killTimer?: NodeJS.Timeout;
}

/** Runs one stage's tasks and retries them, until all are done or something that they read has to be made again. */
export class StageRun<K extends SinkKind> implements TaskSet {
  readonly #scheduling: Scheduling;
  readonly #owner: StageOwner;
  readonly #request: StageRequest<K>;
  readonly #attempts: Map<number, Attempts>;
  readonly #nodes: StageNodes;
  readonly #stage: Stage;
  /** As they were described. They keep what the stage refers to from being freed, should a checkpoint cut the lineage. */
  readonly #definitions: unknown[];
  readonly #placement: Placement;
  readonly #reporter: StageReporter;
  readonly #bundleSize = new BundleSize();
  readonly #informed = new Set<Executor>();
  readonly #running = new Map<number, RunningBundle>();
  readonly #outcome = deferred<boolean>();
  /** How many tasks have reached `maxCalls`, and wait for the others. */
  #atCallLimit = 0;
  /** Goes with the next bundle. */
  #question: StateQuestion | undefined;
  #left: number;
  #revisionSeen: number;
  #state: 'running' | 'interrupted' | 'over' = 'running';

  /** `attempts` is by partition. It outlasts the stage, so that planning again does not start the count again. */
  constructor(scheduling: Scheduling, owner: StageOwner, request: StageRequest<K>, attempts: Map<number, Attempts>) {
    const { executors, stored, cacheStats } = scheduling;
    const { node, partitions } = request;
    const sink: Sink = request.sink;
    const nodes = stageNodes(node, stored);
    const computesAll = partitions.length === node.partitions;
    const timed = cacheStats.noteComputation(computesAll ? nodes.needed : [], owner.id, stored);
    this.#scheduling = scheduling;
    this.#owner = owner;
    this.#request = request;
    this.#attempts = attempts;
    this.#nodes = nodes;
    this.#stage = describeStage(scheduling.nextId('stage'), nodes, sink, timed, stored);
    this.#definitions = nodes.all.map(({ definition }) => definition);
    this.#placement = new Placement(executors, partitions, blockHolders(this.#stage, nodes.all, stored));
    this.#reporter = new StageReporter(scheduling, nodes.all);
    this.#left = partitions.length;
    this.#revisionSeen = stored.revision;
  }

  get overlap(): number | undefined {
    return this.#nodes.overlap;
  }

  serviceMs(now: number): number {
    let total = this.#owner.serviceMs;
    for (const { startedAt } of this.#running.values()) total += Math.max(0, now - startedAt);
    return total;
  }

  /** Resolves to false if the job has to plan again. */
  async run(name: string): Promise<boolean> {
    const { executors, monitor, stored, warn, queue, stateCheck } = this.#scheduling;
    const { signal, id: jobId } = this.#owner;
    const { id, steps } = this.#stage;
    const abort = (): void => this.#outcome.reject(signal.reason);
    signal.throwIfAborted();
    if (executors.fatalError) throw executors.fatalError;
    warnOfDoubling(this.#nodes.needed, stored, warn);
    const rddIds = steps.slice(-MAX_LINEAGE_SHOWN).map((step) => step.id);
    monitor.emit({ type: 'stageStarted', jobId, stage: { id, name, numTasks: this.#left, rddIds } });
    try {
      const checked = stateCheck.check(functionsOf(this.#nodes, this.#stage.sink, stored), jobId);
      if (checked) this.#question = await executors.whileBusy(checked);
      signal.throwIfAborted();
      if (executors.fatalError) throw executors.fatalError;
      signal.addEventListener('abort', abort);
      const pace = this.#request.results.pace;
      if (pace) pace.onChange = () => queue.offer(this);
      queue.add(this);
      // A reader that sets the pace may never come back, so it keeps the process alive itself, while it waits.
      const complete = await (pace ? this.#outcome.promise : executors.whileBusy(this.#outcome.promise));
      const error = complete
        ? undefined
        : 'Data that this stage reads was lost or has moved, so the job schedules the remaining work again.';
      monitor.emit({ type: 'stageEnded', stageId: id, status: complete ? 'succeeded' : 'failed', error });
      return complete;
    } catch (error) {
      monitor.emit({ type: 'stageEnded', stageId: id, ...endingOf(error) });
      throw error;
    } finally {
      signal.removeEventListener('abort', abort);
      this.#end();
    }
  }

  startOn(executor: Executor): Promise<void> | undefined {
    if (this.#state === 'running' && (this.#owner.outdated || this.#hasNewStorage())) {
      this.#state = 'interrupted';
      if (this.#running.size === 0) this.#outcome.resolve(false);
    }
    if (this.#state !== 'running' || this.#atCallLimit > 0) return undefined;
    const partitions = this.#placement.takeFor(executor, this.#tasksAtOnce(), this.#request.results.pace?.end);
    if (partitions.length === 0) return undefined;
    return this.#runBundle(executor, partitions).catch((error) => this.#fail(error));
  }

  /** The body of a loop over an RDD may persist it, move it to another level or checkpoint it. */
  #hasNewStorage(): boolean {
    const { stored } = this.#scheduling;
    if (!this.#request.results.pace || this.#revisionSeen === stored.revision) return false;
    this.#revisionSeen = stored.revision;
    return this.#nodes.all.some((node, index) => {
      const [now, then] = [stored.forTasks(node), this.#stage.steps[index]];
      const hasNewCache = now.cache && now.cache.spec.id !== then.cache?.spec.id;
      const hasNewCheckpoint = (now.checkpointer && !then.checkpointer) || node.definition !== this.#definitions[index];
      return hasNewCache || hasNewCheckpoint;
    });
  }

  #tasksAtOnce(): number {
    const { executors, maxTaskAttempts } = this.#scheduling;
    // Only a second attempt can tell which task of a bundle ended its executor.
    const wanted = this.overlap === undefined && maxTaskAttempts > 1 ? this.#bundleSize.next : 1;
    // Bundles shrink towards the end, so that slow last tasks do not queue on one executor while the others are idle.
    return wanted > 1 ? Math.min(wanted, Math.ceil(this.#placement.size / executors.ready.length)) : 1;
  }

  #fail(error: unknown): void {
    this.#state = 'over';
    this.#outcome.reject(error);
  }

  #end(): void {
    this.#state = 'over';
    this.#scheduling.queue.remove(this);
    const graceMs = this.#request.results.hasEnough ? UNWANTED_GRACE_MS : CANCEL_GRACE_MS;
    for (const [taskId, task] of this.#running) {
      // Its executor has answered, and only its error is still being decoded.
      if (!this.#scheduling.runningTasks.has(taskId)) continue;
      task.executor.channel.notify('cancelTask', { taskId });
      this.#owner.stopping.push(task.replied);
      task.killTimer = afterWaiting(graceMs, () => this.#kill(task.executor)).unref();
    }
    for (const executor of this.#informed) executor.endedStages.push(this.#stage.id);
  }

  #kill(executor: Executor): void {
    const { executors, warn } = this.#scheduling;
    if (executor.killed) return;
    warn({
      code: 'EXECUTOR_LOST',
      message: `Executor ${executor.id} is replaced, and its cache lost, because a cancelled task did not stop.`,
    });
    executors.kill(executor, 'a cancelled task did not stop').catch(ignore);
  }

  async #runBundle(executor: Executor, partitions: number[]): Promise<void> {
    const { locks, runningTasks } = this.#scheduling;
    const id = this.#scheduling.nextId('task');
    const question = this.#question;
    this.#question = undefined;
    const bundle: Bundle = {
      stageId: this.#stage.id,
      stage: this.#informed.has(executor) ? undefined : this.#stage,
      endedStages: executor.endedStages.splice(0),
      probe: question?.probe,
      tasks: partitions.map((partition) => ({ id, partition, attempt: this.#attemptsAt(partition).started++ })),
    };
    const running: RunningTask = { owner: this.#owner, sinkUpdates: new Map(), question };
    const startedAt = performance.now();
    this.#informed.add(executor);
    runningTasks.set(id, running);
    const replied = this.#reporter.send(executor, bundle);
    this.#running.set(id, { executor, startedAt, replied });

    const reply = await replied;
    clearInterval(this.#running.get(id)?.killTimer);
    runningTasks.delete(id);
    locks.releaseAll(id);
    this.#owner.calls.taskEnded(id);
    this.#owner.serviceMs += performance.now() - startedAt;
    try {
      if (this.#state === 'over') return;
      if (reply instanceof AfterglowError) {
        this.#bundleSize.executorLost();
        this.#question ??= question;
        for (const partition of partitions.toReversed()) this.#retry(partition, reply, !executor.killed);
      } else {
        for (const partition of partitions.slice(reply.length).reverse()) this.#takeBack(partition);
        for (const [index, outcome] of reply.entries()) {
          this.#bundleSize.add(outcome);
          if (outcome.status === 'succeeded') this.#accept(partitions[index], outcome, running);
          else await this.#recover(partitions[index], outcome);
        }
      }
    } finally {
      this.#running.delete(id);
    }
    if (this.#left === 0 || this.#isRestUnwanted()) this.#outcome.resolve(true);
    else if (this.#state === 'interrupted' && this.#running.size === 0) this.#outcome.resolve(false);
  }

  /** Once the action has enough, it stops tasks that make calls, which may never end, unless they are storing a partition. */
  #isRestUnwanted(): boolean {
    const { hasEnough, isCutShort } = this.#request.results;
    const { overlaps, steps } = this.#stage;
    if (!hasEnough || !overlaps) return isCutShort;
    return !steps.some(({ cache, checkpointer }) => cache || checkpointer);
  }

  #attemptsAt(partition: number): Attempts {
    return remember(this.#attempts, partition, () => ({ started: 0, failed: 0, interrupted: 0 }));
  }

  /** For a task that its bundle never reached. */
  #takeBack(partition: number): void {
    this.#attemptsAt(partition).started--;
    this.#placement.addFirst(partition);
  }

  #accept(partition: number, result: TaskResult, { sinkUpdates }: RunningTask): void {
    const { counted, results } = this.#request;
    const updates = sinkUpdates.get(partition);
    if (updates && !counted.has(partition)) {
      counted.add(partition);
      this.#owner.updates.add(undefined, partition, updates);
    }
    // The executor has answered the sink that it was sent.
    results.add(partition, result as TaskResult<K>);
    this.#left--;
  }

  async #recover(partition: number, ending: Exclude<TaskEnding, { status: 'succeeded' }>): Promise<void> {
    if (ending.status === 'interrupted') return this.#interrupt(partition, ending.reason);
    if (ending.status === 'cancelled') return this.#placement.addFirst(partition);
    const error = withMappedStack(await fromWire(ending.error, this.#scheduling.codec));
    if (error.code === 'CALL_LIMIT') await this.#letRunningTasksEnd();
    if (ending.retry) this.#retry(partition, error, true);
    else this.#giveUp(partition, error);
  }

  /** Failing the stage would cancel their calls, which are paid for. Each ends when it reaches the limit too. */
  async #letRunningTasksEnd(): Promise<void> {
    this.#atCallLimit++;
    await Promise.all([...this.#running.values()].map(({ replied }) => replied));
    this.#atCallLimit--;
  }

  #giveUp(partition: number, error: AfterglowError): void {
    this.#request.results.add(partition, error);
    this.#left--;
  }

  #retry(partition: number, error: AfterglowError, isAtFault: boolean): void {
    const attempts = this.#attemptsAt(partition);
    if (isAtFault && ++attempts.failed >= this.#scheduling.maxTaskAttempts) {
      const tries = attempts.failed === 1 ? 'one attempt' : `${attempts.failed} attempts`;
      const place =
        error.code === 'EXECUTOR_LOST'
          ? ` It was computing partition ${partition} of ${this.#request.node.label}.`
          : '';
      const options = 'cause' in error ? { cause: error.cause } : undefined;
      const message = `${error.message}${place} (The task failed after ${tries}.)`;
      this.#giveUp(partition, new AfterglowError(error.code, message, options));
    } else this.#placement.addFirst(partition);
  }

  /** Running tasks may finish, but no more start. */
  #interrupt(partition: number, reason: string): void {
    if (++this.#attemptsAt(partition).interrupted > MAX_INTERRUPTIONS) {
      throw new AfterglowError(
        'STORE_FAILED',
        `Stored data keeps being lost or damaged. Check the stores and the executors. ${reason}`,
      );
    }
    this.#state = 'interrupted';
  }
}
