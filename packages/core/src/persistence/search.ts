// Compares an RDD with what earlier runs stored under its name. It changes nothing, in the store or in this run.

import { isShuffle, mapSideOf } from '../operators/table.js';
import { lineageOf } from '../plan/lineage.js';
import type { PlanNode } from '../plan/node.js';
import { reasonsFor } from '../reuse/explain.js';
import { beforeShuffles, type Fingerprint, fingerprintsOfKind, NONE, UNKNOWN } from '../reuse/fingerprint.js';
import type { Fingerprinter, Fingerprints } from '../reuse/fingerprinter.js';
import type { Reuse } from '../reuse/reuse.js';
import type { Scheme } from '../reuse/scheme.js';
import { lazy } from '../support/remember.js';
import type { EarlierRuns } from './earlier-runs.js';
import { type Migration, planMigration } from './migration.js';
import type { Naming } from './naming.js';
import type { States } from './states.js';

/** The map side of one shuffle. A partition has no fingerprint if it comes from another shuffle, and so from all the input. */
export interface MapSideFingerprints {
  node: PlanNode;
  parent: number;
  partitions: (Fingerprint | undefined)[];
  /** Whether its outputs may be merged anywhere but in their reducers. */
  canMerge: boolean;
}

/** It sees the code once, since an inline executor may fill a module's caches between two comparisons. */
export class Search {
  readonly #node: PlanNode;
  readonly #naming: Naming;
  readonly #states: States;
  readonly #reuse: Reuse;
  readonly #scheme: Scheme;
  readonly #version1Scheme = lazy(() => this.#reuse.newVersion1Scheme());
  /** Why some of what the first release stored is not taken over. */
  #misread: string[] = [];

  constructor(node: PlanNode, naming: Naming, states: States, reuse: Reuse) {
    this.#node = node;
    this.#naming = naming;
    this.#states = states;
    this.#reuse = reuse;
    this.#scheme = reuse.newScheme();
  }

  async fingerprint(signal: AbortSignal): Promise<Fingerprinter> {
    const names = this.#states.namesFor(this.#node);
    await this.#reuse.digestInput(this.#node, names, signal);
    return this.#reuse.fingerprinter(this.#node, names, this.#scheme);
  }

  /** The fingerprints of the first release, if the name holds any of those, and what they match. */
  async version1(
    { fingerprints: stored }: EarlierRuns,
    now: Fingerprints,
    signal: AbortSignal,
  ): Promise<{ before?: Fingerprints; migration: Migration }> {
    if (fingerprintsOfKind(stored, 'version1').length === 0) return { migration: [] };
    const names = this.#states.namesFor(this.#node, 'version1');
    const match = (): { before: Fingerprints; migration: Migration } => {
      const before = this.#reuse.fingerprinter(this.#node, names, this.#version1Scheme()).result;
      return { before, migration: planMigration(stored, now.partitions, before.partitions) };
    };
    const unchecked = match();
    // The check reads files, so it is made only if something is about to be taken over.
    if (unchecked.migration.length === 0) return unchecked;
    this.#misread = await this.#version1Scheme().doubtMisread(unchecked.before.evidence.files, signal);
    if (this.#misread.length === 0) return unchecked;
    const { before, migration } = match();
    // A name further up may have been settled with no check, and then nothing shows which partitions a file has reached.
    return {
      before,
      migration: this.#misread.every((doubt) => before.evidence.inputDoubts.has(doubt)) ? migration : [],
    };
  }

  /** For an incremental checkpoint. A sort is left out, since it has to read all its input to choose its ranges. */
  mapSides(fingerprinter: Fingerprinter): MapSideFingerprints[] {
    if (!this.#naming.incremental) return [];
    const shuffles = lineageOf([this.#node]).flatMap((node) => {
      const isKept = isShuffle(node.operator) && mapSideOf(node.operator).partitioning.by !== 'range';
      return node.layout.wide.flatMap((isWide, parent) => (isWide && isKept ? { node, parent } : []));
    });
    return shuffles.map(({ node, parent }, place) => {
      const { outputs, positional } = fingerprinter.ofMapOutputs(node, parent, this.#naming, place);
      return {
        node,
        parent,
        partitions: outputs.map((each) => (each.shuffles === NONE ? each : undefined)),
        canMerge: !positional,
      };
    });
  }

  reasons(
    { fingerprints, notes }: EarlierRuns,
    { partitions: wanted, evidence }: Fingerprints,
    missing: Fingerprint[],
  ): Map<string, number> {
    const stored = fingerprintsOfKind(fingerprints, 'partition');
    const isOfVersion1 = !notes && fingerprintsOfKind(fingerprints, 'version1').length > 0;
    if (missing.length > 0 && this.#misread.length > 0) return new Map([[this.#misread[0], missing.length]]);
    if (missing.length > 0 && isOfVersion1 && evidence.codeDoubts.size === 0)
      return new Map([['the code or the input differs from what an earlier release stored', missing.length]]);
    const { version } = this.#naming;
    const parallelism = this.#reuse.settings.defaultParallelism;
    return reasonsFor({ wanted, missing, stored, hasVersion: version !== undefined, evidence, notes, parallelism });
  }
}

/** `wanted`, with the shuffles that have yet to run taken from the earlier run that stored most of its partitions. */
export function withShufflesOfBestRun(wanted: Fingerprint[], stored: Set<string>): Fingerprint[] {
  const unknown = new Set(wanted.filter(({ shuffles }) => shuffles === UNKNOWN).map(beforeShuffles));
  const counts = new Map<string, number>();
  for (const each of fingerprintsOfKind(stored, 'partition'))
    if (unknown.has(beforeShuffles(each))) counts.set(each.shuffles, (counts.get(each.shuffles) ?? 0) + 1);
  const [[shuffles] = [UNKNOWN]] = [...counts].sort(([, a], [, b]) => b - a);
  return wanted.map((each) => (each.shuffles === UNKNOWN ? { ...each, shuffles } : each));
}
