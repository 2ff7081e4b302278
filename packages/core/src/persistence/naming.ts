/** What makes a checkpoint or an off-heap cache findable by later runs. */
export interface Name {
  name: string;
  version?: string;
  ttlMs?: number;
}

type LookUp =
  /** The store has yet to be searched. */
  | { state: 'unsearched' }
  /** Each partition's fingerprint is known, from this run's own input and shuffles. */
  | { state: 'matched'; fingerprints: string[] }
  /** A whole set from an earlier run stands in for shuffles that have not run. Its partitions fit only each other. */
  | { state: 'borrowed'; fingerprints: string[] }
  /** A borrowed partition was unreadable, so nothing is looked up until this run's own shuffles are written. */
  | { state: 'untrusted' };

/** A name, and how far the search for what earlier runs stored under it has got. */
export class Naming {
  readonly name: string;
  readonly version: string | undefined;
  readonly ttlMs: number | undefined;
  /** Whether any partition came from an earlier run. */
  hasReused = false;
  #lookUp: LookUp = { state: 'unsearched' };

  constructor({ name, version, ttlMs }: Name) {
    this.name = name;
    this.version = version;
    this.ttlMs = ttlMs;
  }

  get state(): LookUp['state'] {
    return this.#lookUp.state;
  }

  /** One for each partition, once the store has been searched. */
  get fingerprints(): string[] | undefined {
    return 'fingerprints' in this.#lookUp ? this.#lookUp.fingerprints : undefined;
  }

  isFor({ name, version }: Name): boolean {
    return name === this.name && version === this.version;
  }

  found(state: 'matched' | 'borrowed', fingerprints: string[]): void {
    this.#lookUp = { state, fingerprints };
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
