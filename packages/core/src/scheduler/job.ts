import { setMaxListeners } from 'node:events';
import type { Driver } from '../driver/driver.js';
import { lineageView } from '../monitor/storage-views.js';
import { lineageOf, neededParents } from '../plan/lineage.js';
import type { PlanNode, Resource } from '../plan/node.js';
import type { FileInput } from '../plan/stored.js';
import type { TaskResult } from '../protocol/messages.js';
import type { Sink } from '../protocol/stage.js';
import { lookUp, needsLookUp } from '../reuse/look-up.js';
import { unlessAborted } from '../support/abort.js';
import { AfterglowError } from '../support/errors.js';
import { remember } from '../support/memo.js';
import { indices } from '../support/shares.js';
import { AccumulatorUpdates } from './accumulator-updates.js';
import { commitCheckpoints } from './commit-checkpoints.js';
import { releaseInputs, resolveLineage } from './inputs.js';
import { type Prerequisite, prerequisitesOf, type Runner } from './prerequisites.js';
import type { Attempts, Results, Scheduling, StageOwner, StageRequest } from './scheduling.js';
import { StageRun } from './stage-run.js';
import { TaskResults } from './task-results.js';

const MAX_SKIPPED_SHOWN = 100;

/** Thrown into an action when what it has gathered so far was made from data that has since been replaced. */
export class Outdated extends Error {}

/** One action: the stages that it needs, in as many rounds as losses make necessary. */
export class Job implements Runner, StageOwner {
  readonly id: number;
  readonly name: string;
  readonly root: PlanNode;
  readonly driver: Driver;
  readonly updates: AccumulatorUpdates;
  readonly shuffleChanged: (node: PlanNode) => void;
  serviceMs = 0;
  outdated = false;
  lineage: PlanNode[] = [];
  readonly #scheduling: Scheduling;
  readonly #controller = new AbortController();
  readonly #inputs: FileInput[] = [];
  readonly #attempts = new Map<string, Map<number, Attempts>>();
  readonly #counted = new Map<string, Set<number>>();
  readonly #held: unknown[] = [];
  readonly #inProgress = new Map<string, Promise<unknown>>();
  #hasPlanned = false;

  constructor(scheduling: Scheduling, root: PlanNode, name: string, shuffleChanged: (node: PlanNode) => void) {
    this.id = scheduling.nextId('job');
    this.name = name;
    this.root = root;
    this.driver = scheduling.driver;
    this.updates = new AccumulatorUpdates(this.driver);
    this.shuffleChanged = shuffleChanged;
    this.#scheduling = scheduling;
    setMaxListeners(0, this.signal);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  abort(error: AfterglowError): void {
    this.#controller.abort(error);
  }

  /** Keeps a resource that no RDD refers to from being freed while the job runs. */
  hold(resource: Resource | undefined): void {
    this.#held.push(resource);
  }

  once<T>(key: string, work: () => Promise<T>): Promise<T> {
    return remember(this.#inProgress, key, () => work().finally(() => this.#inProgress.delete(key))) as Promise<T>;
  }

  wait<T>(promise: Promise<T>): Promise<T> {
    return unlessAborted(promise, this.signal);
  }

  async begin(): Promise<void> {
    for (const { cache } of lineageOf([this.root])) if (cache) cache.used = true;
    this.lineage = await this.wait(resolveLineage(this.driver, this.root, this.#inputs));
    this.driver.monitor.emit({ type: 'jobPlanned', jobId: this.id, lineage: lineageView(this.lineage) });
    // The last first, since whatever is found makes all that is before it unnecessary.
    if (!this.lineage.some(needsLookUp)) return;
    const needed = new Set([this.root]);
    for (const node of this.lineage.toReversed()) {
      if (!needed.has(node)) continue;
      if (needsLookUp(node)) await this.wait(lookUp(this.driver, node, false));
      for (const parent of neededParents(node)) needed.add(parent);
    }
  }

  /**
   * The result of each partition, in their order. A sink with a limit may get only the first of them: enough records,
   * or those before a partition that has to be asked again for fewer.
   */
  async run(node: PlanNode, sink: Sink, partitions: number[] = indices(node.partitions)): Promise<TaskResult[]> {
    const results = new TaskResults(this.name, partitions, sink.kind === 'collect' ? sink.limit : undefined);
    await this.gather(node, sink, results);
    return results.inOrder;
  }

  /** Runs stages until `results` misses nothing. */
  async gather(node: PlanNode, sink: Sink, results: Results): Promise<void> {
    const counted = remember(this.#counted, `${node.id}/${sink.kind}`, () => new Set<number>());
    const request = { node, sink, counted, results, onResult: results.add.bind(results) };
    const name = node === this.root ? this.name : node.title;
    for (let partitions = results.missing; partitions.length > 0; partitions = results.missing) {
      if (await this.#meetAll(this.#plan(node))) await this.runStage(name, { ...request, partitions });
      this.signal.throwIfAborted();
      if (this.outdated) throw new Outdated();
    }
  }

  runStage(name: string, request: Omit<StageRequest, 'attempts'>): Promise<boolean> {
    const { node, sink } = request;
    const key = `${node.id}/${sink.kind === 'shuffle' ? sink.shuffleId : sink.kind}`;
    return new StageRun(this.#scheduling, this, {
      ...request,
      attempts: remember(this.#attempts, key, () => new Map()),
    }).run(name);
  }

  /** Finishes what the action set in motion. */
  async complete(): Promise<void> {
    await commitCheckpoints(this.lineage, this);
    const replicated = this.lineage.flatMap(({ cache }) => (cache && cache.replication > 1 ? cache : []));
    for (const cache of replicated) this.driver.replicator.warnIfTooFew(cache);
    if (replicated.length > 0) await this.wait(this.driver.replicator.whenCopied(replicated));
  }

  releaseInputs(): void {
    releaseInputs(this.#inputs);
  }

  #plan(node: PlanNode): Prerequisite[] {
    const needs = prerequisitesOf(node, this);
    if (this.#hasPlanned) return needs;
    this.#hasPlanned = true;
    const toWrite = new Set(needs.map(({ shuffle }) => shuffle));
    const skipped = this.lineage.flatMap((child) =>
      child.parents.filter(
        (_, index) => child.layout.wide[index] && !(child.shuffles[index] && toWrite.has(child.shuffles[index])),
      ),
    );
    for (const parent of skipped.slice(-MAX_SKIPPED_SHOWN)) {
      const stage = {
        id: this.#scheduling.nextId('stage'),
        name: parent.title,
        numTasks: parent.partitions,
        rddIds: [parent.id],
      };
      this.driver.monitor.emit({ type: 'stageStarted', jobId: this.id, stage, skipped: true });
    }
    return needs;
  }

  async #meetAll(needs: Prerequisite[]): Promise<boolean> {
    for (const { meet } of needs) if (!(await meet()) || this.outdated) return false;
    return true;
  }
}

export function nondeterministic(job: Job): AfterglowError {
  return new AfterglowError(
    'NONDETERMINISTIC',
    `Lost shuffle output of ${job.root.label} came out differently when it was recomputed, so the job cannot go on without mixing the two. ` +
      'Make its functions deterministic (no Math.random() or clock), or checkpoint() it before the shuffle.',
  );
}
