import type { Fingerprints } from '../reuse/fingerprinter.js';
import type { Costs } from './costs.js';
import type { Savings } from './savings.js';

/** What makes a checkpoint or an off-heap cache findable by later runs. */
export interface Name {
  name: string;
  version?: string;
  ttlMs?: number;
  /** Whether a checkpoint also keeps what each input partition gives to the shuffles before it. */
  incremental?: boolean;
  /** Whether it is a loop's name, and the checkpoint one of its rounds. */
  isOfLoop?: boolean;
}

/** The fingerprints under which an RDD's partitions are stored. */
export interface Settled extends Fingerprints {
  texts: string[];
  /** What the first release would have had, if the name holds any of its partitions. A name further on may need them. */
  version1: Fingerprints | undefined;
}

type LookUp =
  /** The store has yet to be searched. */
  | { state: 'unsearched' }
  /** Each partition's fingerprint is known, from this run's own input and shuffles. */
  | { state: 'matched'; settled: Settled }
  /** A whole set from an earlier run stands in for shuffles that have not run. Its partitions fit only each other. */
  | { state: 'borrowed'; settled: Settled }
  /** A borrowed partition was unreadable, so nothing is looked up until this run's own shuffles are written. */
  | { state: 'untrusted' };

/** A name, and how far the search for what earlier runs stored under it has got. */
export class Naming {
  readonly name: string;
  readonly version: string | undefined;
  readonly ttlMs: number | undefined;
  readonly incremental: boolean;
  readonly isOfLoop: boolean;
  /** From the first look-up on. */
  costs: Costs | undefined;
  /** Once a look-up has settled it. */
  savings: Savings | undefined;
  /** Whether any partition came from an earlier run. */
  hasReused = false;
  /** Whether this run has taken over partitions of the first release. */
  hasMigrated = false;
  #lookUp: LookUp = { state: 'unsearched' };

  constructor({ name, version, ttlMs, incremental = false, isOfLoop = false }: Name) {
    this.name = name;
    this.version = version;
    this.ttlMs = ttlMs;
    this.incremental = incremental;
    this.isOfLoop = isOfLoop;
  }

  get state(): LookUp['state'] {
    return this.#lookUp.state;
  }

  /** Once the store has been searched. */
  get settled(): Settled | undefined {
    return 'settled' in this.#lookUp ? this.#lookUp.settled : undefined;
  }

  isFor({ name, version, incremental = false }: Name): boolean {
    return name === this.name && version === this.version && incremental === this.incremental;
  }

  found(state: 'matched' | 'borrowed', settled: Settled): void {
    this.#lookUp = { state, settled };
  }

  markUntrusted(): void {
    this.#lookUp = { state: 'untrusted' };
  }

  /** The same name, for records that have to be looked up again. */
  renewed(): Naming {
    const naming = new Naming(this);
    if (this.state === 'untrusted') naming.markUntrusted();
    return naming;
  }
}
