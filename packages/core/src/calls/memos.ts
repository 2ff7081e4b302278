import type { Parcel } from '../closures/parcel.js';
import type { Catalog } from '../driver/catalog.js';
import type { Warn } from '../driver/warnings.js';
import { readFunctions } from '../memo/functions.js';
import { Memo } from '../memo/memo.js';
import type { MemoSpec } from '../operators/calls.js';
import type { CheckpointLocations } from '../persistence/checkpoint-locations.js';
import type { PlanNode } from '../plan/node.js';
import { projectFolderOf } from '../reuse/code/locate.js';
import type { Reuse } from '../reuse/reuse.js';
import { UNSEEN_BY_VERSION_1 } from '../reuse/version-1/scheme.js';
import { messageOf } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { WeakValueMap } from '../support/weak-value-map.js';
import { Identifier } from './identify.js';
import { functionsToKeep, functionToMigrate, isNewVersion, whyNoResults } from './on-change.js';
import { SharedMemo } from './shared-memo.js';

interface Parts {
  locations: Pick<CheckpointLocations, 'memoStore'>;
  catalog: Pick<Catalog, 'parcel'>;
  reuse: Reuse;
  warn: Warn;
}

/** A context's memos. Each stays open for as long as the program can reach an RDD that uses it. */
export class Memos {
  readonly #parts: Parts;
  readonly #identifier: Identifier;
  readonly #open = new WeakValueMap<string, SharedMemo>();
  readonly #ofNodes = new WeakMap<PlanNode, SharedMemo>();
  /** For each RDD whose first job is still running: what to do at the end of that. */
  readonly #onCallsEnded = new WeakMap<PlanNode, () => void>();

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#identifier = new Identifier(parts.reuse);
  }

  /** If a job has opened it. */
  of(node: PlanNode): SharedMemo | undefined {
    return this.#ofNodes.get(node);
  }

  /** With all that the store holds now. `code` is the id of the function's parcel. */
  async open(node: PlanNode, code: string, spec: MemoSpec): Promise<SharedMemo> {
    // An uncopied function may have become another since the last job.
    const known = this.#parts.reuse.settings.sharesClosures ? undefined : this.#ofNodes.get(node);
    const shared = known ?? (await this.#find(node, code, spec));
    this.#ofNodes.set(node, shared);
    await shared.memo.refresh();
    return shared;
  }

  callsEnded(node: PlanNode): void {
    this.#onCallsEnded.get(node)?.();
    this.#onCallsEnded.delete(node);
  }

  async hasNewVersion(spec: MemoSpec): Promise<boolean> {
    const { name, version, checkpointer } = spec;
    const { store } = this.#parts.locations.memoStore(checkpointer);
    return version !== undefined && isNewVersion(spec, await readFunctions(store, name));
  }

  /** Never rejects. */
  async saveOrWarn(memos: SharedMemo[] = this.#open.values()): Promise<void> {
    const warn = (error: unknown): void =>
      this.#parts.warn({
        code: 'BLOCK_NOT_STORED',
        message: `A memo could not save its latest results, so a later run may repeat those calls. ${messageOf(error)}`,
      });
    await Promise.all(memos.map(({ memo }) => memo.save().catch(warn)));
  }

  async #find(node: PlanNode, code: string, spec: MemoSpec): Promise<SharedMemo> {
    const { name, checkpointer } = spec;
    const { locations, catalog, warn } = this.#parts;
    const { store, place } = locations.memoStore(checkpointer);
    const onUnreadable = (key: string, why: string): void =>
      warn({
        code: 'BLOCK_UNREADABLE',
        message: `The memo "${name}" cannot read all of ${key}: ${why}. The calls whose results were lost are made again. To see all the damage, run afterglow checkpoints verify.`,
      });
    const current = this.#identifier.identify(node.title, code, spec);
    const { id, doubt } = current.description;
    this.#onCallsEnded.set(node, () => this.#identifier.callsEnded(current, code, spec));

    const stored = await readFunctions(store, name);
    const { files, problem, description: before } = stored.find((each) => each.files.id === id) ?? {};
    if (problem?.code === 'FORMAT_UNSUPPORTED') throw problem;
    if (problem && files?.description) onUnreadable(files.description.key, problem.message);
    const migrated = functionToMigrate(current, stored);
    const kept = functionsToKeep(spec, current, stored, migrated);
    const description = {
      ...current.description,
      migrated: migrated?.files.id ?? before?.migrated,
      kept,
      callMs: before?.callMs ?? stored.find((each) => each.files.id === kept[0])?.description?.callMs,
    };
    const origin = { place, whyEmpty: () => whyNoResults(spec, current, stored) };
    if (migrated) {
      const message =
        `Memo "${name}": it took over the results of an earlier release of Afterglow, which could not detect changes to ${UNSEEN_BY_VERSION_1}. ` +
        'If any of these has changed since then, give the memo a new version.';
      warn({ code: 'REUSE', message, topic: `migrated/${id}` });
    }
    if (doubt) {
      const message =
        `The memo "${name}" cannot tell whether its function has changed, since ${doubt}. So it stores this run's new ` +
        'results separately, and a later run may not find them. To avoid that, give the memo a version.';
      warn({ code: 'MEMO_UNSURE', message, topic: `unsure/${id}` });
    }
    return remember(
      this.#open,
      [checkpointer, id, ...kept].join(),
      () =>
        new SharedMemo(new Memo({ store, name, description, onUnreadable }), projectOf(catalog.parcel(code)), origin),
    );
  }
}

/** The folder of the package that a function is written in, or else of its file. */
function projectOf(parcel: Parcel | undefined): string {
  const [file] = (parcel?.nodes ?? []).flatMap((node) =>
    node.kind === 'function' ? node.place.file : node.kind === 'import' ? node.from : [],
  );
  return file ? projectFolderOf(file) : process.cwd();
}
