import type { Parcel } from '../closures/parcel.js';
import { fromStoredClass, toStoredClass } from '../closures/stored-class.js';
import { concat } from '../codec/bytes.js';
import type { Memo } from '../memo/memo.js';
import type { EncodedResults } from '../memo/result-codec.js';
import type { ClassDefinitions } from '../memo/segment.js';
import type { KeyClaim } from '../protocol/calls.js';
import { internalError } from '../support/errors.js';
import { Claims } from './claims.js';

/** A call that its task has left in flight gets this long to end, before another task may call for its keys. */
const LATE_CALL_MS = 3000;

export interface MemoOrigin {
  /** Where it is, for people. */
  place: string;
  /** Why it has no results, should it have none. */
  whyEmpty(): string;
}

/** A memo as all the tasks of a context use it: only one of them calls for a key. `MemoCalls` explains the methods. */
export class SharedMemo {
  readonly memo: Memo;
  readonly origin: MemoOrigin;
  readonly #projectFolder: string;
  readonly #claims = new Claims();

  constructor(memo: Memo, projectFolder: string, origin: MemoOrigin) {
    this.memo = memo;
    this.origin = origin;
    this.#projectFolder = projectFolder;
  }

  missing(keys: string[]): number[] {
    const indices: number[] = [];
    for (const [index, key] of keys.entries()) if (this.#isMissing(key)) indices.push(index);
    return indices;
  }

  claim(keys: string[], multipleOf: number, taskId: number): KeyClaim[] {
    const answers = keys.map((): KeyClaim => 'taken');
    const missing = this.missing(keys);
    const granted = missing.length - (missing.length % multipleOf);
    for (const [count, index] of missing.entries()) {
      answers[index] = count < granted ? 'yours' : 'free';
      if (count < granted) this.#claims.add(keys[index], taskId);
    }
    return answers;
  }

  store(keys: string[], { lengths, bytes }: EncodedResults, definitions: ClassDefinitions, taskId: number): void {
    const classes: ClassDefinitions = new Map();
    for (const [key, definition] of definitions)
      classes.set(key, this.memo.classes.get(key) ?? toStoredClass(definition, this.#projectFolder));
    for (let index = 0, at = 0; index < keys.length; at += lengths[index++])
      this.memo.add(keys[index], bytes.subarray(at, at + lengths[index]), classes);
    this.abandon(keys, taskId);
  }

  abandon(keys: string[], taskId: number): void {
    for (const key of keys) this.#claims.end(key, taskId);
  }

  async recall(keys: string[]): Promise<EncodedResults> {
    await this.#claims.whenUnclaimed(keys[0]);
    const firstClaimed = keys.findIndex((key, index) => index > 0 && this.#claims.has(key));
    const results = await this.memo.read(firstClaimed < 0 ? keys : keys.slice(0, firstClaimed));
    return {
      lengths: results.map((result) => result?.length ?? 0),
      bytes: concat(results.filter((result) => result !== undefined)),
    };
  }

  /** `caller` is the function that the step calls. */
  recallClass(classKey: string, caller: Parcel | undefined): Uint8Array {
    const definition = this.memo.classes.get(classKey);
    if (!definition) throw internalError('a memo lacks the class of one of its results');
    return fromStoredClass(definition, this.#projectFolder, caller);
  }

  /** Call for a task that has claimed keys. */
  taskEnded(taskId: number): void {
    setTimeout(() => this.#claims.endAllOf(taskId), LATE_CALL_MS).unref();
  }

  #isMissing(key: string): boolean {
    return !this.memo.has(key) && !this.#claims.has(key);
  }
}
