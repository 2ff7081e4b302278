import type { ModuleLoader } from '../closures/module-loader.js';
import { broadcastDestroyed, HANDLE, type HandleNode, type Parcel } from '../closures/parcel.js';
import { ParcelLoader } from '../closures/parcel-loader.js';
import { inScope, type TaskScope } from '../closures/shared/in-task.js';
import { SharedLoader } from '../closures/shared/loader.js';
import { type Original, originalOf } from '../closures/shared/originals.js';
import { clone } from '../codec/clone.js';
import type { FileFormat } from '../contracts/file-format.js';
import { formatForEngine } from '../formats/built-in.js';
import type { Combining } from '../operators/shuffle.js';
import { type Combiner, combinerFor } from '../shuffle/combiner.js';
import type { FormatReference } from '../sources/format-reference.js';
import { ignore } from '../support/async.js';
import { AfterglowError, type EngineWarning, internalError, messageOf } from '../support/errors.js';
import { remember, rememberSuccess } from '../support/remember.js';

/** What one partition has added to each accumulator, by id. */
export type AccumulatorTotals = Map<string, unknown>;

type Merge = (total: unknown, update: unknown) => unknown;
type Fetch = (ids: string[]) => Promise<(Parcel | undefined)[]>;

interface Shared {
  handle: { readonly value: unknown };
  dispose(): unknown;
}

/** The functions and shared values that an executor has fetched from the driver, each once. */
export class Resources {
  readonly parcelLoader: ParcelLoader;
  readonly #fetch: Fetch;
  readonly #warn: (warning: EngineWarning) => void;
  readonly #parcels = new Map<string, Promise<Parcel | undefined>>();
  /** The tasks of a stage share its reference. */
  readonly #builtInFormats = new WeakMap<FormatReference, FileFormat>();
  readonly #shared = new Map<string, Promise<Shared>>();

  constructor(modules: ModuleLoader, fetch: Fetch, warn: (warning: EngineWarning) => void, sharesClosures = false) {
    this.#fetch = fetch;
    this.#warn = warn;
    const options = { modules, handles: (node: HandleNode) => this.#handle(node), isDriver: false, warn };
    this.parcelLoader = sharesClosures ? new SharedLoader(options) : new ParcelLoader(options);
  }

  /** Asks for all the parcels that are missing in one message. */
  prefetch(ids: string[]): void {
    const missing = [...new Set(ids)].filter((id) => !this.#parcels.has(id));
    const fetched = missing.length > 0 ? this.#fetch(missing) : undefined;
    for (const [index, id] of missing.entries())
      rememberSuccess(this.#parcels, id, async () => (await fetched)?.[index]);
  }

  /** A parcel's value, whose accumulators add to `totals`. */
  async revive<T>(id: string, totals?: AccumulatorTotals): Promise<T> {
    const parcel = await this.#parcel(id);
    if (!parcel) throw internalError('the driver no longer has a function that a task needs');
    const original = originalOf(parcel);
    if (original) return inScope(original, await this.#scopeFor(original, totals)) as T;
    const handles = parcel.countsAccumulators ? (node: HandleNode) => this.#handle(node, totals) : undefined;
    return (await this.parcelLoader.revive(parcel, handles)).value as T;
  }

  async format(reference: FormatReference, totals: AccumulatorTotals): Promise<FileFormat> {
    if ('code' in reference) return this.revive(reference.code, totals);
    return remember(this.#builtInFormats, reference, () => formatForEngine(reference.builtIn));
  }

  combiner(combining: Combining, totals: AccumulatorTotals): Promise<Combiner> {
    return combinerFor(combining, (code) => this.revive(code, totals));
  }

  async forget(ids: Iterable<string> = this.#shared.keys()): Promise<void> {
    // Later values may use earlier ones, so they go first.
    for (const id of [...ids].reverse()) {
      const shared = this.#shared.get(id);
      this.#parcels.delete(id);
      this.#shared.delete(id);
      await shared
        ?.then(({ dispose }) => dispose(), ignore)
        .catch((error) =>
          this.#warn({
            code: 'DISPOSE_FAILED',
            message: `Disposing of a perExecutor() value failed: ${messageOf(error)}`,
          }),
        );
    }
  }

  async #parcel(id: string): Promise<Parcel | undefined> {
    this.prefetch([id]);
    return this.#parcels.get(id);
  }

  /** The function may never read a per-executor value that it can reach, so only reading one throws what making it did. */
  async #scopeFor(original: Original, totals: AccumulatorTotals | undefined): Promise<TaskScope> {
    const outcomes = new Map<string, PromiseSettledResult<Shared['handle']>>();
    for (const node of original.perExecutors())
      outcomes.set(node.id, (await Promise.allSettled([this.#handle(node)]))[0]);
    return {
      accumulator: (node, merge) => accumulator(node, merge as Merge | undefined, totals),
      perExecutor({ id }) {
        const outcome = outcomes.get(id);
        if (outcome?.status === 'fulfilled') return outcome.value.value;
        throw outcome ? outcome.reason : perExecutorUnseen();
      },
    };
  }

  async #handle(node: HandleNode, totals?: AccumulatorTotals): Promise<Shared['handle']> {
    if (node.type === 'accumulator') return accumulator(node, totals && (await this.revive<Merge>(node.id)), totals);
    const shared = rememberSuccess(this.#shared, node.id, () =>
      node.type === 'broadcast' ? this.#broadcast(node) : this.#perExecutor(node),
    );
    return (await shared).handle;
  }

  async #broadcast(node: HandleNode): Promise<Shared> {
    const parcel = await this.#parcel(node.id);
    let box = parcel && (await this.parcelLoader.revive(parcel));
    this.#parcels.delete(node.id);
    const handle = {
      [HANDLE]: node,
      get value() {
        if (box) return box.value;
        throw broadcastDestroyed();
      },
    };
    return { handle, dispose: () => (box = undefined) };
  }

  async #perExecutor(node: HandleNode): Promise<Shared> {
    const [create, dispose] = await this.revive<[() => unknown, ((value: unknown) => unknown)?]>(node.id);
    try {
      const value = await create();
      const handle = { [HANDLE]: node, value };
      return { handle, dispose: () => dispose?.(value) };
    } catch (cause) {
      throw new AfterglowError('USER_CODE', `The function given to perExecutor() failed: ${messageOf(cause)}`, {
        cause,
      });
    }
  }
}

function perExecutorUnseen(): AfterglowError {
  return new AfterglowError(
    'INVALID_ARGUMENT',
    'A function read a perExecutor() value that was not set up for its task. Create the value with the same context before the action, and use its variable directly in the function.',
  );
}

function accumulator(
  node: HandleNode,
  merge: Merge | undefined,
  totals: AccumulatorTotals | undefined,
): { [HANDLE]: HandleNode; add(update: unknown): void; value: never } {
  const misuse = (message: string): AfterglowError => new AfterglowError('INVALID_ARGUMENT', message);
  return {
    [HANDLE]: node,
    add(update: unknown): void {
      if (!totals)
        throw misuse(
          "An accumulator must be used by the RDD's function itself, not through a broadcast, a record or perExecutor().",
        );
      const total = totals.get(node.id);
      if (total === undefined) totals.set(node.id, clone(update));
      else totals.set(node.id, merge ? merge(total, update) : (total as number) + (update as number));
    },
    get value(): never {
      throw misuse(
        "An accumulator's value can be read only on the driver, after an action. Tasks can only add() to it.",
      );
    },
  };
}
