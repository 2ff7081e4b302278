// Takes up what earlier runs stored under the name of a checkpoint or a cache.
import { randomBytes } from 'node:crypto';
import type { Receipt } from '../contracts/checkpointer.js';
import type { Warn } from '../driver/warnings.js';
import type { PlanNode } from '../plan/node.js';
import { type Fingerprint, fingerprintsOfKind, fingerprintText, UNKNOWN } from '../reuse/fingerprint.js';
import type { Notes } from '../reuse/notes.js';
import type { Reuse } from '../reuse/reuse.js';
import type { DriverStores } from '../storage/driver-stores.js';
import { ignore, mapLimited } from '../support/async.js';
import { remember } from '../support/remember.js';
import type { CheckpointLocation } from './checkpoint-locations.js';
import { Costs } from './costs.js';
import { type EarlierRuns, notesOfCache, notesOfCheckpoint, runsOfCache, runsOfCheckpoint } from './earlier-runs.js';
import type { Fallbacks } from './fallbacks.js';
import { KeptOutputs } from './kept-outputs.js';
import { migrate } from './migration.js';
import type { Naming } from './naming.js';
import type { PendingCheckpoint } from './pending-checkpoint.js';
import { Savings } from './savings.js';
import { type MapSideFingerprints, Search, withShufflesOfBestRun } from './search.js';
import { ShuffleSavings } from './shuffle-savings.js';
import type { States } from './states.js';

const FINDS_AT_ONCE = 16;

type Moment = 'beforeShuffles' | 'afterShuffles';

export interface LookUpParts {
  states: States;
  reuse: Reuse;
  fallbacks: Pick<Fallbacks, 'arePossibleIn'>;
  stores: Pick<DriverStores, 'shared'>;
  warn: Warn;
}

/** A name that is being looked up, and how it takes what is found. */
interface Target<Found> {
  node: PlanNode;
  naming: Naming;
  runs: EarlierRuns<Found>;
  adopt(partition: number, found: Found): void;
  /** Resolves to the outputs that an incremental checkpoint keeps. */
  keptOutputs?(sides: () => MapSideFingerprints[], costs: Costs): Promise<KeptOutputs[]>;
}

/** What the first look-up of a name leaves for the second. */
interface Begun {
  search: Search;
  /** The last run's, which this one has replaced in the store. */
  notes: Notes | undefined;
  migrated?: string;
}

export class LookUps {
  readonly shuffleSavings: ShuffleSavings;
  readonly #parts: LookUpParts;
  /** A name may be looked up before its shuffles, and again after them. */
  readonly #begun = new WeakMap<Naming, Begun>();

  constructor(parts: LookUpParts) {
    this.#parts = parts;
    this.shuffleSavings = new ShuffleSavings(parts.states);
  }

  isNeeded(node: PlanNode): boolean {
    return this.#parts.states.namingsOf(node).some(({ settled }) => !settled);
  }

  /** Call before the input files of `lineage` are listed. It tells them what the notes of its names, and of a loop, know. */
  async recallDigests(lineage: PlanNode[], loop?: { location: CheckpointLocation; name: string }): Promise<void> {
    const { states, stores } = this.#parts;
    const inputs = lineage.flatMap(({ operator }) => (operator.kind === 'files' ? operator.input : []));
    if (inputs.length === 0) return;
    const all = [loop && (await notesOfCheckpoint(loop.location, loop.name))];
    for (const node of lineage.filter((each) => this.isNeeded(each))) {
      const [pending, cache] = [states.pendingOf(node), states.cacheOf(node)];
      if (pending?.naming) all.push(await notesOfCheckpoint(pending.location, pending.name));
      if (cache?.naming) all.push(await notesOfCache(cache.naming.name, stores));
    }
    const known = new Map(all.flatMap((notes) => notes?.files ?? []).map(({ state, splits }) => [state, splits]));
    for (const input of known.size > 0 ? inputs : []) input.recall(known);
  }

  /**
   * After a shuffle, partitions of different runs fit together only if the shuffle's output was the same. So before
   * the shuffles have run, only a whole set from one run will do.
   */
  async run(node: PlanNode, moment: Moment, signal: AbortSignal): Promise<void> {
    const { states, stores, warn } = this.#parts;
    const pending = states.pendingOf(node);
    if (pending?.naming && !pending.naming.settled) {
      const runs = await runsOfCheckpoint(pending.location, pending.name);
      const adopt = (partition: number, receipt: Receipt): void => pending.found(partition, receipt);
      const keptOutputs = (sides: () => MapSideFingerprints[], costs: Costs): Promise<KeptOutputs[]> =>
        this.#keptOutputs(node, pending, runs, sides, costs);
      await this.#lookUp({ node, naming: pending.naming, runs, adopt, keptOutputs }, moment, signal);
    }
    const cache = states.cacheOf(node);
    if (cache?.naming && !cache.naming.settled) {
      const runs = await runsOfCache(cache.naming, stores, warn);
      await this.#lookUp(
        { node, naming: cache.naming, runs, adopt: (at, copy) => cache.blocks.setShared(at, copy) },
        moment,
        signal,
      );
    }
  }

  async #lookUp<Found>(target: Target<Found>, moment: Moment, signal: AbortSignal): Promise<void> {
    const { node, naming, runs } = target;
    const { states, reuse } = this.#parts;
    const begun = remember(
      this.#begun,
      naming,
      (): Begun => ({ search: new Search(node, naming, states, reuse), notes: runs.notes }),
    );
    const fingerprinter = await begun.search.fingerprint(signal);
    const { partitions: computed, evidence } = fingerprinter.result;
    const { before: version1, migration } = await begun.search.version1(runs, fingerprinter.result, signal);
    begun.migrated ??= await migrate(runs, migration);
    naming.hasMigrated = begun.migrated !== undefined;
    const notes = reuse.notesOf(evidence, runs.notes);
    if (JSON.stringify(notes) !== JSON.stringify(runs.notes)) await runs.saveNotes(notes);
    states.moves.add(notes.projects, reuse.project());
    naming.costs ??= new Costs(notes, runs);
    const { costs } = naming;
    const kept = (await target.keptOutputs?.(() => begun.search.mapSides(fingerprinter), costs)) ?? [];

    const mustBorrow = moment === 'beforeShuffles' && computed.some(({ shuffles }) => shuffles === UNKNOWN);
    const wanted = mustBorrow ? withShufflesOfBestRun(computed, runs.fingerprints) : computed.map(withoutUnknown);
    const texts = wanted.map((each) => fingerprintText(each));
    if (mustBorrow && (naming.state === 'untrusted' || !texts.every((text) => runs.fingerprints.has(text)))) return;
    const found = await mapLimited(texts, FINDS_AT_ONCE, async (text) =>
      runs.fingerprints.has(text) ? runs.find(text) : undefined,
    );
    const missing = wanted.filter((_, partition) => !found[partition]);
    // Another job may have got here first.
    if (naming.settled || (mustBorrow && missing.length > 0)) return;
    naming.found(mustBorrow ? 'borrowed' : 'matched', { partitions: wanted, evidence, texts, version1 });
    naming.hasReused = missing.length < wanted.length || kept.some(({ counts }) => counts.reused > 0);
    for (const [partition, each] of found.entries()) if (each) target.adopt(partition, each);
    const reasons = begun.search.reasons({ ...runs, notes: begun.notes }, { partitions: wanted, evidence }, missing);
    const keeping = missing.length > 0 ? keptReason(kept.map(({ counts }) => counts)) : undefined;
    naming.savings = new Savings(costs, {
      texts,
      reused: found.flatMap((each, partition) => (each ? partition : [])),
      reasons: [...reasons.keys(), ...(keeping ? [keeping] : [])],
      keptOutputs: kept.flatMap((each) => each.reusedFingerprints),
      skipsShuffles: mustBorrow ? this.shuffleSavings.claim(node) : () => false,
    });
    if (!mustBorrow) naming.savings.shuffled(this.shuffleSavings.costBehind(node));

    // A first run says nothing, unless it has a doubt.
    const hasNoPartitions = fingerprintsOfKind(runs.fingerprints, 'mapOutput').length === runs.fingerprints.size;
    if (hasNoPartitions && !naming.hasReused && evidence.codeDoubts.size === 0) return;
    const line = [reuseLine(wanted.length, missing.length, reasons, keeping), begun.migrated].filter(Boolean).join(' ');
    this.#parts.warn({ code: 'REUSE', message: `${runs.kind} "${naming.name}": ${line}` });
  }

  async #keptOutputs(
    node: PlanNode,
    pending: PendingCheckpoint,
    runs: EarlierRuns<Receipt>,
    sides: () => MapSideFingerprints[],
    costs: Costs,
  ): Promise<KeptOutputs[]> {
    const { states, fallbacks } = this.#parts;
    if (pending.keptOutputs) return pending.keptOutputs;
    const outputs = sides().map((side) => {
      const mayHoldFallback = fallbacks.arePossibleIn(side.node.parents[side.parent]);
      return new KeptOutputs(
        side,
        { checkpointer: pending.location.resourceId, name: pending.name, mayHoldFallback },
        costs,
      );
    });
    // One manifest has most of their receipts. Without it they are found one by one.
    const latest =
      outputs.length > 0 && runs.fingerprints.size > 0
        ? await pending.location.store.load(pending.name).catch(ignore)
        : undefined;
    const byFingerprint = new Map(latest?.mapOutputs?.map((each) => [each.fingerprint, each]));
    for (const each of outputs) await each.lookUp(runs, byFingerprint);
    pending.keptOutputs ??= outputs;
    states.noteKeptOutputs(node, pending);
    return pending.keptOutputs;
  }
}

/** What was reused, and why the rest was not. */
function reuseLine(all: number, missing: number, reasons: Map<string, number>, keeping: string | undefined): string {
  const computing = [...reasons].map(([reason, count]) => `${count} because ${reason}`).join(', and ');
  return `reused ${all - missing} of ${all} partitions${computing && `; computing ${computing}`}${keeping ? `; ${keeping}` : ''}.`;
}

export function keptReason(counts: KeptOutputs['counts'][]): string | undefined {
  const [reused, all] = (['reused', 'all'] as const).map((key) => counts.reduce((sum, each) => sum + each[key], 0));
  return reused > 0 ? `${reused} of ${all} input partitions need not be read again` : undefined;
}

function withoutUnknown(fingerprint: Fingerprint): Fingerprint {
  return fingerprint.shuffles === UNKNOWN ? { ...fingerprint, shuffles: randomBytes(16).toString('hex') } : fingerprint;
}
