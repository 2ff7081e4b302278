// The caching, freeing and checkpointing that every iterative job needs.
import { analyseFunction } from '../closures/analyse-function.js';
import { callerFile } from '../closures/call-site.js';
import { isMock } from '../closures/mocks.js';
import { isNativeSource, sourceOf } from '../closures/syntax.js';
import { checkCheckpointName } from '../contracts/checkpointer.js';
import type { Engine } from '../engine/engine.js';
import type { NamedLoop } from '../persistence/named-loop.js';
import type { SavedRound } from '../persistence/saved-rounds.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { checkVersion } from '../rdd/ops/persistence.js';
import { type ActionOptions, Call, type Plan } from '../rdd/plan.js';
import { planIfRdd, type RDD, rddOf } from '../rdd/rdd.js';
import { LoopFunctions } from '../reuse/loop-functions.js';
import { StorageLevel } from '../storage/storage-level.js';
import { checkFunction, checkInteger, checkOptions, invalid } from '../support/check.js';
import type { Cost } from '../support/cost.js';
import { AfterglowError, hasCode } from '../support/errors.js';

type Step<T> = (rdd: RDD<T>, round: number) => RDD<T> | PromiseLike<RDD<T>>;

/** The options of `sc.iterate`. Give `until`, `maxRounds` or both. */
export interface IterateOptions<T> extends ActionOptions {
  /**
   * Is called after each round, and ends the loop by returning a truthy value. It gets this round's RDD, the previous
   * round's RDD, and the number of the round, from 1. It may be async.
   */
  until?(next: RDD<T>, previous: RDD<T>, round: number): unknown;
  /** Ends the loop after this many rounds, counting those that a named loop ran in earlier runs. */
  maxRounds?: number;
  /** The number of rounds between checkpoints. The default is 10. */
  every?: number;
  /**
   * Lets a later run continue from the loop's last checkpoint, if the code, the values that it uses and the input are
   * unchanged. The last round is then saved too.
   */
  name?: string;
  /**
   * Is compared in place of the loop's code, to decide whether a later run may continue. Edits to the code then keep
   * the saved rounds, and a new version discards them. It needs a `name`.
   */
  version?: string | number;
}

/** What `sc.iterate` resolves to. */
export interface IterateResult<T> {
  /** The RDD of the last round. It stays cached. */
  rdd: RDD<T>;
  /** The number of rounds, counting those that a named loop ran in earlier runs. */
  rounds: number;
}

const MAX_ROUNDS = 2 ** 32 - 1;

export async function iterate<T>(
  engine: Engine,
  initial: RDD<T>,
  step: Step<T>,
  options: IterateOptions<T> = {},
): Promise<IterateResult<T>> {
  const loop = new Loop(engine, initial, step, options);
  const { name, version, until, signal } = options;
  if (name === undefined && version !== undefined)
    throw new AfterglowError('INVALID_ARGUMENT', 'A loop with a version needs a name, by which later runs find it.');
  if (name === undefined) return loop.run(undefined);

  const request = {
    name: checkCheckpointName(name),
    version: checkVersion(version),
    initial: loop.initial,
    functions: { step, until },
    script: callerFile(),
    nodeOf: (value: object) => planIfRdd(value)?.node,
  };
  // What a mock assigns to is its record of calls.
  for (const [role, fn] of Object.entries(request.functions))
    if (!(engine.reuse.settings.sharesClosures && isMock(fn))) refuseAssignments(role, fn);
  const location = engine.checkpointLocations.current;
  const functions = new LoopFunctions(request, engine.reuse, engine.nodes);
  await engine.persistence.recallDigests(lineageOf(functions.rdds), { location, name: request.name });
  // The fingerprint is of the input as it is listed now, so every round has to read that.
  return engine.scheduler.whileResolved(functions.rdds, signal, async (stopping) =>
    loop.run(await engine.persistence.openLoop({ request, functions, location }, stopping)),
  );
}

class Loop<T> {
  readonly initial: PlanNode;
  readonly #engine: Engine;
  readonly #call: Call;
  readonly #step: Step<T>;
  readonly #until: IterateOptions<T>['until'];
  readonly #maxRounds: number;
  readonly #every: number;
  readonly #signal: AbortSignal | undefined;
  /** The RDDs whose caches are the loop's to free. */
  readonly #cached = new Set<PlanNode>();

  constructor(engine: Engine, initial: RDD<T>, step: Step<T>, options: IterateOptions<T>) {
    checkOptions('iterate()', options, ['until', 'maxRounds', 'every', 'name', 'version', 'signal']);
    const { until, maxRounds, every = 10, signal } = options;
    if (until === undefined && maxRounds === undefined)
      throw new AfterglowError('INVALID_ARGUMENT', 'iterate() would never end. Give it maxRounds, until, or both.');
    this.#engine = engine;
    this.#call = new Call(engine, 'iterate');
    this.initial = this.#nodeOf(initial, 'The first argument of iterate()');
    this.#step = checkFunction('The second argument of iterate()', step);
    this.#until = until === undefined ? undefined : checkFunction('until', until);
    const isUnlimited = maxRounds === undefined || maxRounds === Number.POSITIVE_INFINITY;
    this.#maxRounds = isUnlimited ? MAX_ROUNDS : checkInteger('maxRounds', maxRounds);
    this.#every = checkInteger('every', every, 1);
    this.#signal = this.#call.signalOf({ signal });
  }

  async run(named: NamedLoop | undefined): Promise<IterateResult<T>> {
    let result: PlanNode | undefined;
    try {
      const resumed = named && (await this.#resume(named));
      let [node, rounds, isLast] = [resumed?.node ?? this.initial, resumed?.saved.round ?? 0, resumed?.saved.isLast];
      const state = named?.report(resumed?.saved, node);
      if (state) this.#engine.monitor.emit({ type: 'reuseChanged', state, added: state.figures, isLookedUp: true });
      const spent = this.#startCounting();
      if (this.#maxRounds > 0) this.#cache(node);
      while (!isLast && rounds < this.#maxRounds) {
        const previous = node;
        node = await this.#next(previous, ++rounds);
        await (named ? named.compute(() => this.#compute(node)) : this.#compute(node));
        isLast = Boolean(await this.#until?.(this.#rddOf(node), this.#rddOf(previous), rounds));
        named?.checkInput(node);
        // Only now is it known whether the loop ends here, which a later run has to know too.
        if (rounds % this.#every === 0 || (named && (isLast || rounds === this.#maxRounds))) {
          if (named) await named.save(node, rounds, isLast, spent());
          else this.#markToCut(node);
          await this.#compute(node);
        }
        await this.#free(previous);
      }
      result = node;
      if (rounds > 0) node.round = rounds;
      return { rdd: this.#rddOf(node), rounds };
    } finally {
      for (const node of this.#cached) if (node !== result) await this.#free(node);
    }
  }

  /** Gives the time on the clock and the context's calls from now on. They include the jobs that `step` and `until` run. */
  #startCounting(): () => Cost {
    const { totals } = this.#engine.monitor;
    const [startedAt, calls] = [performance.now(), totals.metrics.calls];
    return () => [performance.now() - startedAt, totals.metrics.calls - calls];
  }

  /** Reads the latest saved round that is whole. */
  async #resume(named: NamedLoop): Promise<{ node: PlanNode; saved: SavedRound } | undefined> {
    for (const saved of named.savedWithin(this.#maxRounds)) {
      const { node } = this.#call.add([], {
        operator: { kind: 'truncated', hashed: saved.hashed },
        partitions: saved.partitions,
      });
      if (!(await named.restore(node, saved))) continue;
      this.#cache(node);
      try {
        await this.#compute(node);
        return { node, saved };
      } catch (error) {
        // It has no lineage, so a damaged partition is lost.
        if (!hasCode(error, 'CHECKPOINT_LOST')) throw error;
        await this.#free(node);
      }
    }
    return undefined;
  }

  async #next(previous: PlanNode, round: number): Promise<PlanNode> {
    const { nodes, persistence } = this.#engine;
    const firstNewId = nodes.nextId;
    const made = this.#nodeOf(
      await this.#step(this.#rddOf(previous), round),
      'The result of the step function of iterate()',
    );
    // An RDD that the program has from elsewhere, or stores in a way of its own, is not the loop's to change.
    const isOwn = made.id >= firstNewId && persistence.stored.checkpointOf(made) === 'none';
    const node = isOwn ? made : this.#call.add([this.#planOf(made)], { operator: { kind: 'identity' } }).node;
    this.#cache(node);
    this.#cached.add(node);
    return node;
  }

  #cache(node: PlanNode): void {
    const { stored, levels } = this.#engine.persistence;
    if (!stored.levelOf(node).equals(StorageLevel.NONE)) return;
    levels.persistWithDisk(node);
    this.#cached.add(node);
  }

  async #free(node: PlanNode): Promise<void> {
    if (this.#cached.delete(node)) await this.#engine.persistence.levels.unpersist(node);
  }

  #markToCut(node: PlanNode): void {
    const { persistence, checkpointLocations } = this.#engine;
    if (checkpointLocations.isSet) persistence.checkpoint(node, checkpointLocations.current, undefined);
    else persistence.levels.localCheckpoint(node);
  }

  async #compute(node: PlanNode): Promise<void> {
    await this.#call.run(this.#planOf(node), { signal: this.#signal }, (job) => job.run(node, { kind: 'drain' }));
  }

  #nodeOf(value: unknown, what: string): PlanNode {
    const plan = planIfRdd(value);
    if (plan?.engine !== this.#engine) throw invalid(what, 'an RDD of this context', value);
    return plan.node;
  }

  #planOf(node: PlanNode): Plan {
    return { engine: this.#engine, node };
  }

  #rddOf(node: PlanNode): RDD<T> {
    return rddOf(this.#planOf(node));
  }
}

function refuseAssignments(role: string, fn: unknown): void {
  if (fn === undefined || isNativeSource(sourceOf(fn))) return;
  const [variable] = [...analyseFunction(sourceOf(fn)).variables].find(([, { assigned }]) => assigned) ?? [];
  if (variable === undefined) return;
  throw new AfterglowError(
    'INVALID_ARGUMENT',
    `The ${role} function of a named loop assigns to "${variable}", which is declared outside it. A later run skips the earlier ` +
      'rounds, and so would start with another value. Keep that state in the RDD, or leave out the name.',
  );
}
