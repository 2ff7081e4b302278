import type { Executors } from '../driver/executors.js';
import type { Nodes } from '../driver/nodes.js';
import type { Shuffles } from '../driver/shuffles.js';
import type { Warn } from '../driver/warnings.js';
import { fromLast, lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import type { Reuse } from '../reuse/reuse.js';
import type { SharedCopy } from '../storage/block.js';
import type { DriverStores } from '../storage/driver-stores.js';
import { NAMED_SLOT } from '../storage/named-caches.js';
import type { Stores } from '../storage/tiers/slots.js';
import { Caches } from './caches.js';
import { ChangedFunctions } from './changed-functions.js';
import type { CheckpointLocation, CheckpointLocations } from './checkpoint-locations.js';
import { Checkpoints, type CommittingJob } from './checkpoints.js';
import { Fallbacks } from './fallbacks.js';
import { forecast, type ReuseReport } from './forecast.js';
import type { KeptOutputs } from './kept-outputs.js';
import { Levels } from './levels.js';
import { type LookUpParts, LookUps } from './look-up.js';
import { type LoopToOpen, NamedLoop } from './named-loop.js';
import type { Name } from './naming.js';
import { Replicator } from './replicator.js';
import { type WatchedReuse, watchReuseOf } from './reuse-states.js';
import { cacheState, States, type StoredRdds } from './states.js';
import { TaskReports } from './task-reports.js';

export interface PersistenceParts {
  backends: Stores;
  stores: Pick<DriverStores, 'shared' | 'delete'>;
  executors: Executors;
  nodes: Nodes;
  shuffles: Pick<Shuffles, 'freeAll'>;
  locations: Pick<CheckpointLocations, 'isSet'>;
  reuse: Reuse;
  warn: Warn;
  onLevelChanged(node: PlanNode): void;
  /** Running jobs that use these RDDs have to start again. */
  onDiscarded(nodes: Set<PlanNode>): void;
}

/** The one owner of every cache and checkpoint. Others ask through `stored`, and change nothing but through this. */
export class Persistence {
  readonly stored: StoredRdds;
  readonly levels: Levels;
  readonly reports: TaskReports;
  readonly #parts: PersistenceParts;
  readonly #states = new States();
  readonly #caches: Caches;
  readonly #replicator: Replicator;
  readonly #checkpoints: Checkpoints;
  readonly #lookUps: LookUps;
  readonly #lookUpParts: LookUpParts;
  readonly #changedFunctions: ChangedFunctions | undefined;

  constructor(parts: PersistenceParts) {
    const { backends, stores, executors, nodes, shuffles, reuse, warn } = parts;
    const states = this.#states;
    const caches = new Caches(executors, stores);
    const replicator = new Replicator(executors, warn);
    const { sharesClosures } = reuse.settings;
    const fallbacks = new Fallbacks(sharesClosures);
    this.#changedFunctions = sharesClosures ? new ChangedFunctions(reuse, fallbacks) : undefined;
    this.#parts = parts;
    this.#caches = caches;
    this.#replicator = replicator;
    this.#checkpoints = new Checkpoints({ states, caches, replicator, nodes, shuffles, fallbacks });
    this.#lookUpParts = { states, reuse, fallbacks, stores, warn };
    this.#lookUps = new LookUps(this.#lookUpParts);
    this.stored = states;
    this.levels = new Levels(states, caches, backends, parts.onLevelChanged);
    const discard = (node: PlanNode): void => this.discard(node);
    this.reports = new TaskReports({ states, caches, replicator, nodes, fallbacks, warn, discard });
  }

  /** The RDDs that have a cache, and can still be reached. */
  get cachedNodes(): PlanNode[] {
    return this.#caches.owners;
  }

  /** The shared blocks that this application has to keep alive. */
  sharedCopies(): SharedCopy[] {
    return this.#caches.sharedCopies();
  }

  checkpoint(node: PlanNode, location: CheckpointLocation, name: Name | undefined): void {
    this.#checkpoints.mark(node, location, name);
  }

  /** Whether some of the RDD's records may be read from what an earlier run stored. */
  mayReadEarlierRun(node: PlanNode): boolean {
    return lineageOf([node]).some(
      (each) => each.operator.kind === 'checkpoint' || this.#states.namingsOf(each).length > 0,
    );
  }

  /** Call as an action starts. */
  markUsed(lineage: PlanNode[]): void {
    for (const node of lineage) {
      const cache = this.#states.cacheOf(node);
      if (cache) this.#caches.markUsed(cache);
    }
  }

  /** Call before the inputs of `lineage` are listed, so that files that earlier runs have digested are not opened. */
  recallDigests(lineage: PlanNode[], loop?: { location: CheckpointLocation; name: string }): Promise<void> {
    return this.#lookUps.recallDigests(lineage, loop);
  }

  /** Before an action's stages: takes up what earlier runs stored, as far as that can be told without running a shuffle. */
  async lookUpAll(lineage: PlanNode[], job: Pick<CommittingJob, 'wait'> & { signal: AbortSignal }): Promise<void> {
    const { locations, backends } = this.#parts;
    this.#changedFunctions?.check(lineage, locations.isSet || backends[NAMED_SLOT] !== undefined);
    if (!lineage.some((node) => this.needsLookUp(node))) return;
    // The last RDD goes first, since whatever is found makes all that is before it unnecessary.
    // What the first release stored there is taken over all the same, since the next edit might keep that from matching.
    const parentsOf = (node: PlanNode): PlanNode[] =>
      this.stored.hasMigrated(node) ? node.parents : this.stored.neededParents(node);
    for (const { node, isReached } of fromLast(lineage, parentsOf))
      if (isReached && this.needsLookUp(node)) await job.wait(this.#lookUps.run(node, 'beforeShuffles', job.signal));
  }

  needsLookUp(node: PlanNode): boolean {
    return this.#lookUps.isNeeded(node);
  }

  /** Call once the shuffles that `node` is made from are written. */
  lookUp(node: PlanNode, signal: AbortSignal): Promise<void> {
    return this.#lookUps.run(node, 'afterShuffles', signal);
  }

  /** What an incremental checkpoint keeps of the shuffle by which `node` reads a parent. */
  keptOutputsOf(node: PlanNode, parent: number): Omit<KeptOutputs, 'lookUp' | 'lost'> | undefined {
    return this.#states.keptOutputsOf(node, parent);
  }

  /** What a run would reuse of each name in the lineage of `root`, whose inputs have been listed. */
  async forecast(root: PlanNode, signal: AbortSignal): Promise<ReuseReport[]> {
    const reports: ReuseReport[] = [];
    for (const node of lineageOf([root])) reports.push(...(await forecast(node, this.#lookUpParts, signal)));
    return reports;
  }

  /** The RDDs that a job on `lineage` may change the reuse figures of. */
  reusersIn(lineage: PlanNode[]): PlanNode[] {
    const all = new Set([...lineage, ...this.#lookUps.shuffleSavings.claimantsOf(lineage)]);
    return [...all].filter((node) => this.watchReuseOf(node).length > 0);
  }

  /** The RDD's checkpoint and named cache, as far as it has those. */
  watchReuseOf(node: PlanNode): WatchedReuse[] {
    return watchReuseOf(node, this.#states, this.#parts.backends);
  }

  openLoop(loop: LoopToOpen, signal: AbortSignal): Promise<NamedLoop> {
    return NamedLoop.open({ ...this.#lookUpParts, checkpoints: this.#checkpoints }, loop, signal);
  }

  /** After an action: commits the checkpoints in its lineage, and waits for the replicas of its caches. */
  async completeAction(lineage: PlanNode[], job: CommittingJob): Promise<void> {
    await this.#checkpoints.commitAll(lineage, job);
    const replicated = lineage
      .flatMap((node) => this.#states.cacheOf(node) ?? [])
      .filter((each) => each.replication > 1);
    for (const cache of replicated) this.#replicator.warnIfTooFew(cache);
    if (replicated.length > 0) await job.wait(this.#replicator.whenCopied(replicated));
  }

  /** Drops everything that was stored or learnt about a source and the RDDs made from it, and returns those RDDs. */
  invalidate(origin: PlanNode): Set<PlanNode> {
    const affected = new Set([origin]);
    for (const node of lineageOf(this.#parts.nodes.all)) {
      if (node.parents.some((parent) => affected.has(parent))) affected.add(node);
    }
    for (const node of affected) {
      // What `origin` itself reads is still good.
      if (node !== origin) this.#parts.shuffles.freeAll(node);
      node.offsets = undefined;
      this.#empty(node);
    }
    return affected;
  }

  /** The same for any RDD while jobs may be using it. They start again. */
  discard(node: PlanNode): void {
    this.#parts.onDiscarded(this.invalidate(node));
  }

  /** Call once a named cache is gone from its store. Its copies on executors go too. */
  async cacheRemoved(name: string): Promise<void> {
    for (const cache of this.#caches.all.filter(({ naming }) => naming?.name === name)) {
      for (const [partition, copy] of [...cache.blocks.shared])
        this.reports.blockUnreadable({ cacheId: cache.spec.id, partition }, { from: 'shared', ...copy });
      await this.#caches.freeHeld(cache);
    }
  }

  executorLost(executorId: string): void {
    for (const { blocks } of this.#caches.all) blocks.forgetExecutor(executorId);
  }

  /** Call when an executor has come or gone. */
  repairReplicas(): void {
    this.#replicator.repair(this.#caches.all);
  }

  /** Keeps the RDD's level and its pending checkpoint, but none of their partitions. */
  #empty(node: PlanNode): void {
    const states = this.#states;
    const [cache, former, pending] = [states.cacheOf(node), states.movingFrom(node), states.pendingOf(node)];
    if (cache) {
      states.change(node, { caching: cacheState(this.#caches.renew(node, cache)) });
      void this.#caches.free(former);
      void this.#caches.free(cache);
    }
    if (pending) states.change(node, { checkpoint: { state: 'pending', pending: pending.renewed() } });
  }
}
