// Saves the rounds of `iterate` under a name, and finds those that earlier runs saved.
import type { Receipt } from '../contracts/checkpointer.js';
import type { PlanNode } from '../plan/node.js';
import type { Evidence } from '../reuse/evidence.js';
import { reasonsFor } from '../reuse/explain.js';
import { type Fingerprint, fingerprintsOfKind, NONE } from '../reuse/fingerprint.js';
import type { Fingerprints } from '../reuse/fingerprinter.js';
import type { LoopFunctions, LoopRequest } from '../reuse/loop-functions.js';
import { type Cost, NO_COST, sumOfCosts } from '../support/cost.js';
import { totalSize } from '../support/size.js';
import type { CheckpointLocation } from './checkpoint-locations.js';
import type { Checkpoints } from './checkpoints.js';
import { Costs } from './costs.js';
import { type EarlierRuns, runsOfCheckpoint } from './earlier-runs.js';
import type { LookUpParts } from './look-up.js';
import type { Settled } from './naming.js';
import type { ReuseState } from './reuse-states.js';
import { findRound, fingerprintsOfRound, newSavedRound, type SavedRound, savedRounds } from './saved-rounds.js';

interface NamedLoopParts extends LookUpParts {
  checkpoints: Pick<Checkpoints, 'mark'>;
}

export interface LoopToOpen {
  request: LoopRequest;
  functions: LoopFunctions;
  location: CheckpointLocation;
}

interface Opened extends LoopToOpen {
  runs: EarlierRuns<Receipt>;
  loop: Fingerprint;
  evidence: Evidence;
  costs: Costs;
}

export class NamedLoop {
  readonly #parts: NamedLoopParts;
  readonly #opened: Opened;
  #isResumable: boolean;
  /** What the rounds of earlier runs took. */
  #skipped = NO_COST;
  #restoredBytes = 0;

  /** The inputs of the RDDs that `functions` use must have been listed. */
  static async open(
    parts: NamedLoopParts,
    { request, functions, location }: LoopToOpen,
    signal: AbortSignal,
  ): Promise<NamedLoop> {
    const { states, reuse } = parts;
    const runs = await runsOfCheckpoint(location, request.name);
    const scheme = reuse.newScheme();
    const ofRdds: Fingerprints[] = [];
    for (const node of functions.rdds) {
      const names = states.namesFor(node);
      await reuse.digestInput(node, names, signal);
      ofRdds.push(reuse.fingerprinter(node, names, scheme).result);
    }
    const { loop, evidence } = functions.fingerprint(ofRdds);
    states.moves.add(runs.notes?.projects ?? [], reuse.project());
    const notes = reuse.notesOf(evidence, runs.notes);
    await runs.saveNotes(notes);
    return new NamedLoop(parts, { request, functions, location, runs, loop, evidence, costs: new Costs(notes, runs) });
  }

  private constructor(parts: NamedLoopParts, opened: Opened) {
    this.#parts = parts;
    this.#opened = opened;
    this.#isResumable = opened.evidence.codeDoubts.size === 0;
  }

  /** The rounds that a loop of at most `maxRounds` could go on from, the best first. */
  savedWithin(maxRounds: number): SavedRound[] {
    const { loop, runs } = this.#opened;
    const within = this.#isResumable
      ? savedRounds(loop, runs.fingerprints).filter(({ round }) => round <= maxRounds)
      : [];
    const stop = within.findLast(({ isLast }) => isLast);
    return stop ? [stop, ...within.filter(({ round }) => round < stop.round)] : within;
  }

  /** Has the next action on `node` read that round. Resolves to false if a partition is gone. */
  async restore(node: PlanNode, saved: SavedRound): Promise<boolean> {
    const receipts = await findRound(this.#fingerprintsOf(saved), this.#opened.runs);
    if (receipts) this.#mark(node, saved, receipts);
    this.#restoredBytes = totalSize(receipts ?? []);
    this.#opened.functions.cover(node);
    return receipts !== undefined;
  }

  /** Says where the loop starts, unless this is the first run under its name. Returns that too, for those who watch. */
  report(resumed: SavedRound | undefined, start: PlanNode): ReuseState {
    const { request, runs, location, costs, functions } = this.#opened;
    const stored = fingerprintsOfKind(runs.fingerprints, 'round').map((each) => ({ ...each, shuffles: NONE }));
    const reasons = resumed ? [] : [this.#whyNotResumed(stored)];
    const { written } = functions;
    const skipped = written.length > 0 ? `, which write nothing to ${written.join(' or ')} in this run` : '';
    const outcome = resumed
      ? `reused ${resumed.round} ${resumed.round === 1 ? 'round' : 'rounds'}${skipped}`
      : `starting from the first round, because ${reasons[0]}`;
    if (stored.length > 0 || !this.#isResumable)
      this.#parts.warn({ code: 'REUSE', message: `Loop "${request.name}": ${outcome}.` });

    const rounds = resumed?.round ?? 0;
    const cost = resumed && costs.of(this.#fingerprintsOf(resumed).texts[0] ?? '');
    this.#skipped = cost ?? NO_COST;
    const [timeSavedMs, callsSaved] = this.#skipped;
    const figures = { total: rounds, reused: rounds, unmeasured: cost ? 0 : rounds, timeSavedMs, callsSaved };
    const stands = { location: location.place, bytes: resumed ? this.#restoredBytes : 0, isWhole: rounds > 0 };
    return { kind: 'loop', name: request.name, rddId: start.id, ...stands, figures, reasons };
  }

  /** Runs a round's job. Inline tasks may fill the caches of the driver's own modules, which is no state of the loop. */
  async compute(job: () => Promise<void>): Promise<void> {
    const { functions } = this.#opened;
    const isWatched = this.#parts.reuse.settings.isInline && this.#isResumable;
    if (isWatched) this.#giveUpFor(functions.changedValue());
    await job();
    if (isWatched) functions.acceptValues();
  }

  /** Call once the functions have had the round. */
  checkInput(node: PlanNode): void {
    this.#giveUpFor(this.#opened.functions.unseenInputOf(node));
  }

  /** Has the next action on `node` store it as that round. `spent` is what this run's rounds have taken. */
  async save(node: PlanNode, round: number, isLast: boolean, spent: Cost): Promise<void> {
    const { functions, location, costs } = this.#opened;
    if (this.#isResumable) this.#giveUpFor(functions.changedValue());
    if (!this.#isResumable) return this.#parts.checkpoints.mark(node, location, undefined);
    const saved = newSavedRound(node, round, isLast);
    this.#mark(node, saved, []);
    costs.set(this.#fingerprintsOf(saved).texts[0] ?? '', sumOfCosts([this.#skipped, spent]));
    await costs.save('now');
  }

  #whyNotResumed(stored: Fingerprint[]): string {
    const { request, runs, loop, evidence } = this.#opened;
    if (this.#isResumable && stored.some((each) => JSON.stringify(each) === JSON.stringify(loop)))
      return 'no usable round was stored completely';
    const { defaultParallelism: parallelism } = this.#parts.reuse.settings;
    const hasVersion = request.version !== undefined;
    const [reason] = reasonsFor({
      wanted: [loop],
      missing: [loop],
      stored,
      hasVersion,
      evidence,
      notes: runs.notes,
      parallelism,
    }).keys();
    return reason;
  }

  #fingerprintsOf(saved: SavedRound): Settled {
    return fingerprintsOfRound(this.#opened.loop, saved, this.#opened.evidence);
  }

  #mark(node: PlanNode, saved: SavedRound, receipts: Receipt[]): void {
    const { request, location } = this.#opened;
    this.#parts.checkpoints.mark(node, location, { name: request.name, isOfLoop: true });
    const pending = this.#parts.states.pendingOf(node);
    pending?.naming?.found('matched', this.#fingerprintsOf(saved));
    for (const [partition, receipt] of receipts.entries()) pending?.found(partition, receipt);
  }

  #giveUpFor(problem: string | undefined): void {
    if (problem === undefined || !this.#isResumable) return;
    this.#isResumable = false;
    const message = `Loop "${this.#opened.request.name}": a later run cannot resume from this round, because ${problem}.`;
    this.#parts.warn({ code: 'REUSE', message });
  }
}
