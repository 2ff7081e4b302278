import { ReuseWatch } from '../monitor/reuse-watch.js';
import type { PlanNode } from '../plan/node.js';
import type { Input } from '../sources/input.js';
import { unlessAborted } from '../support/abort.js';
import { ignore } from '../support/async.js';
import { AfterglowError } from '../support/errors.js';
import { Job, type JobParts, nondeterministic, Outdated } from './job.js';
import { endingOf } from './outcomes.js';
import { releaseInputs, resolveLineage } from './resolve-lineage.js';
import type { RunningTask } from './scheduling.js';
import { TaskQueue } from './task-queue.js';

const MAX_RESTARTS = 10;

/** A job whose action gives out records as it goes. It must be ended, once. */
export interface OpenJob {
  job: Job;
  end(error?: unknown): Promise<void>;
}

/** Runs jobs on a context's executors, until it is stopped. */
export class Scheduler {
  readonly queue: TaskQueue;
  readonly runningTasks = new Map<number, RunningTask>();
  readonly #parts: JobParts;
  readonly #jobs = new Set<Job>();
  /** Work on RDDs that is no job. */
  readonly #others = new Set<AbortController>();
  #isStopped = false;

  constructor(parts: Omit<JobParts, 'stored' | 'queue' | 'runningTasks' | 'reuseWatch' | 'nextId'>) {
    const ids = { job: 0, stage: 0, task: 0 };
    this.queue = new TaskQueue(parts.executors);
    this.#parts = {
      ...parts,
      stored: parts.persistence.stored,
      queue: this.queue,
      runningTasks: this.runningTasks,
      reuseWatch: new ReuseWatch(parts.monitor),
      nextId: (kind) => ids[kind]++,
    };
  }

  checkRunning(): void {
    if (this.#isStopped) throw contextStopped();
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
    const job = new Job(this.#parts, root, name);
    const cancel = (): void => job.abort(cancelled(job, { cause: signal?.reason }));
    const end = async (error?: unknown): Promise<void> => {
      if (!this.#jobs.has(job)) return;
      await (error ? job.updates.apply().catch(ignore) : job.updates.apply());
      const checkpointed = await job.end();
      this.#jobs.delete(job);
      signal?.removeEventListener('abort', cancel);
      job.releaseInputs();
      const ending = error ? endingOf(error) : { status: 'succeeded' as const };
      this.#parts.monitor.emit({ type: 'jobEnded', jobId: job.id, checkpointed, ...ending });
    };
    this.#jobs.add(job);
    this.#parts.cacheStats.jobStarted();
    this.#parts.monitor.emit({ type: 'jobStarted', jobId: job.id, name });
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
  resolve(root: PlanNode): Promise<void> {
    return this.whileResolved([root], undefined, async () => {});
  }

  /**
   * The same for several RDDs, whose inputs stay as they were listed until `work` has ended. It gets a signal that
   * aborts with the user's, and when the context stops.
   */
  async whileResolved<T>(
    roots: PlanNode[],
    signal: AbortSignal | undefined,
    work: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    this.checkRunning();
    const held: Input[] = [];
    const controller = new AbortController();
    const cancel = (): void =>
      controller.abort(new AfterglowError('CANCELLED', 'It was cancelled.', { cause: signal?.reason }));
    this.#others.add(controller);
    if (signal?.aborted) cancel();
    signal?.addEventListener('abort', cancel);
    try {
      for (const root of roots)
        await unlessAborted(resolveLineage(root, this.#parts.persistence, held), controller.signal);
      return await work(controller.signal);
    } finally {
      signal?.removeEventListener('abort', cancel);
      this.#others.delete(controller);
      releaseInputs(held);
    }
  }

  cancelAllJobs(): void {
    for (const job of this.#jobs) job.abort(cancelled(job));
  }

  failJobs(error: AfterglowError): void {
    for (const job of this.#jobs) job.abort(error);
  }

  /** For RDDs whose records have been replaced. */
  restartJobsThatUse(nodes: Set<PlanNode>): void {
    for (const job of this.#jobs) job.outdated ||= job.lineage.some((node) => nodes.has(node));
  }

  stop(): void {
    this.#isStopped = true;
    this.failJobs(contextStopped());
    for (const controller of this.#others) controller.abort(contextStopped());
  }
}

function cancelled(job: Job, options?: { cause: unknown }): AfterglowError {
  return new AfterglowError('CANCELLED', `The job "${job.name}" was cancelled.`, options);
}

function contextStopped(): AfterglowError {
  return new AfterglowError(
    'CONTEXT_STOPPED',
    'This context has been stopped. Await every action before you call stop(), or make a new context with createContext().',
  );
}
