import { dirname } from 'node:path';
import type { Parcel } from '../closures/parcel.js';
import type { Catalog } from '../driver/catalog.js';
import type { Warn } from '../driver/warnings.js';
import { readFunctions } from '../memo/functions.js';
import { listFunctionFiles } from '../memo/layout.js';
import { Memo } from '../memo/memo.js';
import type { MemoSpec } from '../operators/calls.js';
import type { CheckpointLocations } from '../persistence/checkpoint-locations.js';
import type { PlanNode } from '../plan/node.js';
import type { Fingerprinter } from '../reuse/fingerprinter.js';
import { packagesAround } from '../reuse/locate.js';
import { digestOf } from '../support/digest.js';
import { messageOf } from '../support/errors.js';
import { remember } from '../support/remember.js';
import { WeakValueMap } from '../support/weak-value-map.js';
import { functionsToKeep } from './on-change.js';
import { SharedMemo } from './shared-memo.js';

interface Parts {
  locations: Pick<CheckpointLocations, 'memoStore'>;
  catalog: Pick<Catalog, 'parcel'>;
  fingerprinter: Pick<Fingerprinter, 'ofFunction'>;
  warn: Warn;
}

/** A context's memos. Each stays open for as long as the program can reach an RDD that uses it. */
export class Memos {
  readonly #parts: Parts;
  readonly #open = new WeakValueMap<string, SharedMemo>();
  readonly #ofNodes = new WeakMap<PlanNode, SharedMemo>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** If a job has opened it. */
  of(node: PlanNode): SharedMemo | undefined {
    return this.#ofNodes.get(node);
  }

  /** With all that the store holds now. `code` is the id of the function's parcel. */
  async open(node: PlanNode, code: string, spec: MemoSpec): Promise<SharedMemo> {
    const shared = this.#ofNodes.get(node) ?? (await this.#find(node, code, spec));
    this.#ofNodes.set(node, shared);
    await shared.memo.refresh();
    return shared;
  }

  /** Whether it has a version that holds no results, while its name holds others. */
  async hasNewVersion({ name, version, checkpointer }: MemoSpec): Promise<boolean> {
    if (version === undefined) return false;
    const functions = await listFunctionFiles(this.#parts.locations.memoStore(checkpointer), name);
    const withResults = [...functions.values()].filter(({ segments }) => segments.length > 0);
    return withResults.length > 0 && withResults.every(({ id }) => id !== idOfVersion(name, version));
  }

  /** Never rejects. */
  async saveOrWarn(memos: SharedMemo[] = this.#open.values()): Promise<void> {
    const warn = (error: unknown): void =>
      this.#parts.warn({
        code: 'BLOCK_NOT_STORED',
        message: `A memo could not save its latest results, so a later run may call for them again. ${messageOf(error)}`,
      });
    await Promise.all(memos.map(({ memo }) => memo.save().catch(warn)));
  }

  async #find(node: PlanNode, code: string, { name, version, onChange, checkpointer }: MemoSpec): Promise<SharedMemo> {
    const { locations, catalog, fingerprinter, warn } = this.#parts;
    const store = locations.memoStore(checkpointer);
    const onUnreadable = (key: string, why: string): void =>
      warn({
        code: 'BLOCK_UNREADABLE',
        message: `The memo "${name}" cannot read all of ${key}: ${why}. The results that are lost are called for again. To see all the damage, run afterglow checkpoints verify.`,
      });
    const digest = version === undefined ? fingerprinter.ofFunction(code) : undefined;
    const id = digest ? digestOf(name, digest.code, digest.values, digest.imports) : idOfVersion(name, version);
    const current = { id, title: node.title, version, digest };

    const stored = await readFunctions(store, name);
    const { files, problem } = stored.find((each) => each.files.id === id) ?? {};
    if (problem?.code === 'FORMAT_UNSUPPORTED') throw problem;
    if (problem && files?.description) onUnreadable(files.description.key, problem.message);
    const description = { ...current, kept: functionsToKeep(name, current, stored, onChange) };
    return remember(
      this.#open,
      [checkpointer, id, ...description.kept].join(),
      () => new SharedMemo(new Memo({ store, name, description, onUnreadable }), projectOf(catalog.parcel(code))),
    );
  }
}

function idOfVersion(name: string, version = ''): string {
  return digestOf(name, version);
}

/** The folder of the package that a function is written in, or else of its file. */
function projectOf(parcel: Parcel | undefined): string {
  const [file] = (parcel?.nodes ?? []).flatMap((node) =>
    node.kind === 'function' ? node.place.file : node.kind === 'import' ? node.from : [],
  );
  if (!file) return process.cwd();
  const [around] = packagesAround(file);
  return around?.folder ?? dirname(file);
}
