import type { BlockCodec } from '../codec/block-codec.js';
import { AfterglowError, messageOf } from '../support/errors.js';

/** What an input holds at one moment. */
export interface Listing<Partition> {
  /** Differs whenever the listing does. */
  version: string;
  /** Differs also where the records may have changed without a new `version`. */
  state?: string;
  /** Whether an equal `version` promises equal records. */
  isVersioned: boolean;
  /** Called only for a listing that differs from the last. */
  partitions(): Partition[] | Promise<Partition[]>;
  /** Called if it then takes the place of the last. */
  onAdopted?(): void;
}

/** What has been stored of an input's records. New records must not be mixed with those. */
export type RecordsHeldIn = 'cache' | 'shuffle' | 'nothing';

/** Called before a new listing is used, if what was made from the last one may be out of date. */
export type OnOutdated = (reason: 'changed' | 'unversioned') => void;

/** On the driver: the files or the source that an RDD reads, and the listing of it that jobs are using. */
export abstract class Input<Partition = unknown> {
  readonly name: string;
  #listed: { version: string; state: string | undefined; partitions: Partition[] } | undefined;
  #listing: { done: Promise<void>; abandon(): void } | undefined;
  /** The running jobs that rely on the listing. */
  #users = 0;
  #isUnpersisted = false;

  constructor(name: string) {
    this.name = name;
  }

  /** Empty until it has been listed. */
  get partitions(): Partition[] {
    return this.#listed?.partitions ?? [];
  }

  get version(): string | undefined {
    return this.#listed?.version;
  }

  /** Until it has been listed, this is a guess, or `NaN`. */
  countPartitions(): number {
    return this.#listed?.partitions.length ?? this.guessPartitions();
  }

  /** Lists it again, unless a running job or stored records rely on the last listing. The listing then stands until `release`. */
  async acquire(stored: RecordsHeldIn, onOutdated: OnOutdated): Promise<void> {
    const isNeeded = this.#users > 0 || stored === 'cache' || (stored === 'shuffle' && !this.#isUnpersisted);
    this.#users++;
    if (!this.#listing && !(this.#listed && isNeeded)) {
      const abandoned = new AbortController();
      const done = this.#listAgain(onOutdated, abandoned.signal).finally(() => {
        if (!abandoned.signal.aborted) this.#listing = undefined;
      });
      this.#listing = { done, abandon: () => abandoned.abort() };
    }
    await this.#listing?.done;
  }

  release(): void {
    if (--this.#users > 0) return;
    // If a listing is still under way, its jobs were cancelled, perhaps because it hangs. The next job starts afresh.
    this.#listing?.abandon();
    this.#listing = undefined;
  }

  /** After `unpersist`, shuffle output no longer keeps the next job from seeing new records. */
  unpersisted(): void {
    this.#isUnpersisted = true;
  }

  protected abstract list(): Promise<Listing<Partition>>;

  /** The number of partitions, as far as can be told without waiting. */
  protected abstract guessPartitions(): number;

  async #listAgain(onOutdated: OnOutdated, abandoned: AbortSignal): Promise<void> {
    const { version, state, isVersioned, partitions, onAdopted } = await this.list();
    const isSame = version === this.version && state === this.#listed?.state;
    const changed = isSame ? undefined : { version, state, partitions: await partitions() };
    abandoned.throwIfAborted();
    this.#isUnpersisted = false;
    if (!changed) return isVersioned ? undefined : onOutdated('unversioned');
    if (this.#listed) onOutdated('changed');
    this.#listed = changed;
    onAdopted?.();
  }
}

/** A block that holds a value which a user's source or format gave for a partition. `what` names it in the error. */
export function encodeListed(value: unknown, what: string, codec: BlockCodec): Uint8Array {
  try {
    return codec.encode([value]);
  } catch (cause) {
    const message = `${what} must be data that can be stored, as a record must. ${messageOf(cause)}`;
    throw new AfterglowError('NOT_STORABLE', message, { cause });
  }
}
