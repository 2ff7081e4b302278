import { setMaxListeners } from 'node:events';
import { type CallParts, JobCalls } from '../calls/job-calls.js';
import type { BlockCodec } from '../codec/block-codec.js';
import type { Catalog } from '../driver/catalog.js';
import type { Shuffles } from '../driver/shuffles.js';
import type { ReuseWatch } from '../monitor/reuse-watch.js';
import { lineageView } from '../monitor/storage-views.js';
import type { CommittingJob } from '../persistence/checkpoints.js';
import type { Persistence } from '../persistence/persistence.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import type { Sink, SinkKind, TaskResult } from '../protocol/sinks.js';
import type { Input } from '../sources/input.js';
import { unlessAborted } from '../support/abort.js';
import { AfterglowError } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { indices } from '../support/shares.js';
import { AccumulatorUpdates } from './accumulator-updates.js';
import { type Prerequisite, prerequisitesOf } from './prerequisites.js';
import { releaseInputs, resolveLineage } from './resolve-lineage.js';
import type { Runner } from './runner.js';
import type { ActionResults, Attempts, Scheduling, StageOwner, StageRequest } from './scheduling.js';
import { StageRun } from './stage-run.js';
import { TaskResults } from './task-results.js';

const MAX_SKIPPED_SHOWN = 100;

/** Thrown into an action when what it has gathered so far was made from data that has since been replaced. */
export class Outdated extends Error {}

/** What jobs need, besides what their stages do. */
export interface JobParts extends Scheduling, CallParts {
  catalog: Pick<Catalog, 'handle'>;
  reuseWatch: ReuseWatch;
  shuffles: Pick<Shuffles, 'of' | 'add'>;
  persistence: Pick<
    Persistence,
    | 'stored'
    | 'cachedNodes'
    | 'markUsed'
    | 'recallDigests'
    | 'lookUpAll'
    | 'needsLookUp'
    | 'lookUp'
    | 'keptOutputsOf'
    | 'reusersIn'
    | 'watchReuseOf'
    | 'completeAction'
    | 'invalidate'
    | 'discard'
  >;
}

/** One action: the stages that it needs, in as many rounds as losses make necessary. */
export class Job implements Runner, StageOwner, CommittingJob {
  readonly id: number;
  readonly name: string;
  readonly root: PlanNode;
  readonly codec: BlockCodec;
  readonly shuffles: JobParts['shuffles'];
  readonly persistence: JobParts['persistence'];
  readonly updates: AccumulatorUpdates;
  readonly calls: JobCalls;
  readonly stopping: Promise<unknown>[] = [];
  serviceMs = 0;
  outdated = false;
  lineage: PlanNode[] = [];
  readonly #scheduling: JobParts;
  readonly #controller = new AbortController();
  readonly #inputs: Input[] = [];
  readonly #attempts = new Map<string, Map<number, Attempts>>();
  readonly #counted = new Map<string, Set<number>>();
  readonly #held: unknown[] = [];
  readonly #inProgress = new Map<string, Promise<void>>();
  /** The RDDs whose checkpoints were pending as it began. */
  #toCheckpoint: PlanNode[] = [];
  #endReuseWatch: (() => Promise<void>) | undefined;
  #hasPlanned = false;

  constructor(parts: JobParts, root: PlanNode, name: string) {
    this.id = parts.nextId('job');
    this.name = name;
    this.root = root;
    this.codec = parts.codec;
    this.shuffles = parts.shuffles;
    this.persistence = parts.persistence;
    this.updates = new AccumulatorUpdates(parts.codec, parts.catalog);
    this.calls = new JobCalls(parts);
    this.#scheduling = parts;
    setMaxListeners(0, this.signal);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  abort(error: AfterglowError): void {
    this.#controller.abort(error);
  }

  /** Keeps a resource that no RDD refers to from being freed while the job runs. */
  hold(resource: object | undefined): void {
    this.#held.push(resource);
  }

  once(key: string, work: () => Promise<void>): Promise<void> {
    return remember(this.#inProgress, key, () => work().finally(() => this.#inProgress.delete(key)));
  }

  wait<T>(promise: Promise<T>): Promise<T> {
    return unlessAborted(promise, this.signal);
  }

  shuffleChanged(node: PlanNode): void {
    this.persistence.discard(node);
    const message = `Lost shuffle output of ${node.label} came out differently when it was recomputed. All that was made from it is computed again.`;
    this.#scheduling.warn({ code: 'NONDETERMINISTIC', message, topic: `nondeterministic/${node.id}` });
  }

  async begin(): Promise<void> {
    const { monitor, stored } = this.#scheduling;
    const lineage = lineageOf([this.root]);
    this.persistence.markUsed(lineage);
    if (lineage.some((node) => this.persistence.needsLookUp(node)))
      await this.wait(this.persistence.recallDigests(lineage));
    this.lineage = await this.wait(resolveLineage(this.root, this.persistence, this.#inputs));
    monitor.emit({ type: 'jobPlanned', jobId: this.id, lineage: lineageView(this.lineage, stored) });
    this.#toCheckpoint = this.lineage.filter((node) => stored.checkpointOf(node) === 'pending');
    await this.persistence.lookUpAll(this.lineage, this);
    await this.wait(this.calls.begin(this.root, this.lineage));
    this.#watchReuse();
  }

  /**
   * The result of each partition, in their order. A sink with a limit may get only the first of them: enough records,
   * or those before a partition that has to be asked again for fewer.
   */
  async run<K extends SinkKind>(
    node: PlanNode,
    sink: Sink<K>,
    partitions: number[] = indices(node.partitions),
  ): Promise<TaskResult<K>[]> {
    const results = new TaskResults<K>(this.name, partitions, limitOf(sink));
    await this.gather(node, sink, results);
    return results.inOrder;
  }

  store(node: PlanNode, partitions: number[]): Promise<unknown> {
    return this.run(node, { kind: 'drain' }, partitions);
  }

  /** Runs stages until `results` misses nothing. */
  async gather<K extends SinkKind>(node: PlanNode, sink: Sink<K>, results: ActionResults<K>): Promise<void> {
    const counted = remember(this.#counted, workKey(node, sink), () => new Set<number>());
    const name = node === this.root ? this.name : node.title;
    for (let partitions = results.missing; partitions.length > 0; partitions = results.missing) {
      if (await this.#meetAll(this.#plan(node)))
        await this.runStage(name, { node, sink, partitions, counted, results });
      this.signal.throwIfAborted();
      if (this.outdated) throw new Outdated();
    }
  }

  runStage<K extends SinkKind>(name: string, request: StageRequest<K>): Promise<boolean> {
    const attempts = remember(this.#attempts, workKey(request.node, request.sink), () => new Map());
    return new StageRun(this.#scheduling, this, request, attempts).run(name);
  }

  /** Finishes what the action set in motion. */
  async complete(): Promise<void> {
    await this.persistence.completeAction(this.lineage, this);
    await this.wait(this.calls.save());
  }

  /** Call once, however it has ended. Resolves to the ids of the RDDs whose checkpoints are now committed. Never rejects. */
  async end(): Promise<number[]> {
    await this.calls.end();
    await this.#endReuseWatch?.();
    return this.#toCheckpoint.flatMap((node) =>
      this.#scheduling.stored.checkpointOf(node) === 'committed' ? node.id : [],
    );
  }

  releaseInputs(): void {
    releaseInputs(this.#inputs);
  }

  #watchReuse(): void {
    const { persistence, calls } = this;
    const sources = [
      ...persistence
        .reusersIn(this.lineage)
        .map((node) => ({ owner: node, watch: () => persistence.watchReuseOf(node) })),
      ...calls.stepsWithMemos.map((step) => ({ owner: step, watch: () => step.watchReuse() })),
    ];
    if (sources.length > 0) this.#endReuseWatch = this.#scheduling.reuseWatch.start(this.id, sources);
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
      this.#scheduling.monitor.emit({ type: 'stageStarted', jobId: this.id, stage, skipped: true });
    }
    return needs;
  }

  async #meetAll(needs: Prerequisite[]): Promise<boolean> {
    for (const { meet } of needs) if (!(await meet()) || this.outdated) return false;
    return true;
  }
}

function limitOf(sink: Sink): number | undefined {
  return sink.kind === 'collect' ? sink.limit : undefined;
}

/** The same for each stage of a job that does the same work, as after a loss. */
function workKey(node: PlanNode, sink: Sink): string {
  return `${node.id}/${sink.kind === 'shuffle' ? sink.shuffleId : sink.kind}`;
}

export function nondeterministic(job: Job): AfterglowError {
  return new AfterglowError(
    'NONDETERMINISTIC',
    `Lost shuffle output of ${job.root.label} came out differently when it was recomputed, so the job cannot go on without mixing old and new results. ` +
      'Make its functions deterministic (no Math.random() or clock), or checkpoint() it before the shuffle.',
  );
}
