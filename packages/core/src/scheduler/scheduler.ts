import { capture } from '../closures/capture.js';
import type { Driver } from '../driver/driver.js';
import type { Executor } from '../driver/executors.js';
import type { PlanNode } from '../plan/node.js';
import type { FileInput } from '../plan/stored.js';
import type { Application, Runtime } from '../runtime/runtime.js';
import { ignore } from '../support/async.js';
import { AfterglowError, messageOf } from '../support/errors.js';
import { lazy } from '../support/memo.js';
import { answerExecutor } from './answer-executor.js';
import { releaseInputs, resolveLineage } from './inputs.js';
import { invalidateFrom } from './invalidate.js';
import { Job, nondeterministic, Outdated } from './job.js';
import { statusOf } from './outcomes.js';
import type { RunningTask, Scheduling } from './scheduling.js';
import { TaskQueue } from './task-queue.js';

const MAX_RESTARTS = 10;

/** A job whose action gives out records as it goes. It must be ended, once. */
export interface OpenJob {
  job: Job;
  end(error?: unknown): Promise<void>;
}

/** Runs jobs on a context's executors, from its start to its stop. */
export class Scheduler implements Scheduling {
  readonly driver: Driver;
  readonly queue: TaskQueue;
  readonly maxTaskAttempts: number;
  readonly runningTasks = new Map<number, RunningTask>();
  readonly #jobs = new Set<Job>();
  readonly #ids = { job: 0, stage: 0, task: 0 };
  #stopping: Promise<void> | undefined;

  constructor(driver: Driver, maxTaskAttempts: number) {
    this.driver = driver;
    this.queue = new TaskQueue(driver.executors);
    this.maxTaskAttempts = maxTaskAttempts;
  }

  async start(runtime: Runtime, application: Application): Promise<void> {
    const { driver } = this;
    await driver.stores.open((slot) => (slot === 'offHeap' ? driver.caches : driver.shuffles).sharedKeys());
    await driver.executors.start(
      runtime,
      application,
      lazy(() => capture(driver.backends, 'the backends given to createContext').parcel),
      {
        answer: (executor) => answerExecutor(this, executor, (node) => this.#discard(node)),
        ready: () => this.#executorsChanged(),
        draining: (executor) => {
          this.queue.offerAll();
          return this.queue.whenIdle(executor);
        },
        lost: (executor, reason) => this.#executorLost(executor, reason),
        failJobs: (error) => this.#abortAll(error),
        warn: driver.warn,
      },
    );
  }

  nextId(kind: 'job' | 'stage' | 'task'): number {
    return this.#ids[kind]++;
  }

  checkRunning(): void {
    if (this.#stopping) throw contextStopped();
  }

  /** Runs `action`, again from its start if the data that it was reading is replaced. */
  async runJob<T>(
    root: PlanNode,
    name: string,
    signal: AbortSignal | undefined,
    action: (job: Job) => Promise<T>,
  ): Promise<T> {
    const { job, end } = await this.openJob(root, name, signal);
    try {
      for (let restarts = 0; ; restarts++) {
        try {
          const result = await action(job);
          await job.complete();
          await end();
          return result;
        } catch (error) {
          if (!(error instanceof Outdated)) throw error;
          if (restarts === MAX_RESTARTS) throw nondeterministic(job);
          job.outdated = false;
        }
      }
    } catch (error) {
      await end(error);
      throw error;
    }
  }

  async openJob(root: PlanNode, name: string, signal: AbortSignal | undefined): Promise<OpenJob> {
    this.checkRunning();
    const job = this.#newJob(root, name);
    const cancel = (): void => job.abort(cancelled(job, { cause: signal?.reason }));
    const end = async (error?: unknown): Promise<void> => {
      if (!this.#jobs.has(job)) return;
      await (error ? job.updates.apply().catch(ignore) : job.updates.apply());
      this.#jobs.delete(job);
      signal?.removeEventListener('abort', cancel);
      job.releaseInputs();
      const ending = error ? { status: statusOf(error), error: messageOf(error) } : { status: 'succeeded' as const };
      this.driver.monitor.emit({ type: 'jobEnded', jobId: job.id, ...ending });
    };
    this.#jobs.add(job);
    this.driver.monitor.emit({ type: 'jobStarted', jobId: job.id, name });
    if (signal?.aborted) cancel();
    signal?.addEventListener('abort', cancel);
    try {
      await job.begin();
      return { job, end };
    } catch (error) {
      await end(error);
      throw error;
    }
  }

  /** Settles how `root` is partitioned, without running anything. */
  async resolve(root: PlanNode): Promise<void> {
    this.checkRunning();
    const held: FileInput[] = [];
    await resolveLineage(this.driver, root, held).finally(() => releaseInputs(held));
  }

  cancelAllJobs(): void {
    for (const job of this.#jobs) job.abort(cancelled(job));
  }

  stop(): Promise<void> {
    this.#stopping ??= (async () => {
      const { executors, stores, checkpointLocations, fileSystems } = this.driver;
      this.#abortAll(contextStopped());
      await executors.stop();
      await Promise.all([stores.close(), checkpointLocations.close(), fileSystems.close()]);
    })();
    return this.#stopping;
  }

  #newJob(root: PlanNode, name: string): Job {
    return new Job(this, root, name, (node) => {
      this.#discard(node);
      const message = `Lost shuffle output of ${node.label} came out differently when it was recomputed. All that was made from it is computed again.`;
      this.driver.warn({ code: 'NONDETERMINISTIC', message, topic: `nondeterministic/${node.id}` });
    });
  }

  /** Drops all that was made from `node`, and has the jobs that use it start again. */
  #discard(node: PlanNode): void {
    const affected = invalidateFrom(this.driver, node, true);
    for (const job of this.#jobs) job.outdated ||= job.lineage.some((each) => affected.has(each));
  }

  #abortAll(error: AfterglowError): void {
    for (const job of this.#jobs) job.abort(error);
  }

  #executorLost(executor: Executor, reason: string): void {
    const { caches, shuffles, stores, warn } = this.driver;
    caches.executorLost(executor.id);
    shuffles.executorLost(executor.id);
    if (executor.local) stores.clearExecutor(executor.id);
    if (!executor.killed)
      warn({
        code: 'EXECUTOR_LOST',
        message: `Executor ${executor.id} was lost: ${reason}. What it held is recomputed when needed.`,
      });
    this.#executorsChanged();
  }

  #executorsChanged(): void {
    this.driver.replicator.repair();
    this.queue.offerAll();
  }
}

function cancelled(job: Job, options?: { cause: unknown }): AfterglowError {
  return new AfterglowError('CANCELLED', `The job "${job.name}" was cancelled.`, options);
}

function contextStopped(): AfterglowError {
  return new AfterglowError('CONTEXT_STOPPED', 'This context has been stopped. Make a new one with createContext().');
}
