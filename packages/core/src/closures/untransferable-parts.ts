import { Unencodable, uniqueSymbolError } from '../codec/value-format.js';
import { type Amendment, type FieldAmendment, type Owner, objectOf } from './amendments.js';
import type { PrivateState } from './private-state.js';
import type { StaticReads } from './static-reads.js';
import { sourceOf } from './syntax.js';

export const USUAL_REMEDY = 'Create it inside the function, or once in each executor with sc.perExecutor().';

interface Part {
  error(): Unencodable;
  /** The path by which code plainly uses what was lost. */
  usedAs(reads: StaticReads): string | undefined;
}

/** The parts that a copy has to do without. They are refused at the call if plainly used, or else in the task. */
export class UntransferableParts {
  readonly #parts: Part[] = [];
  readonly #refusals: Amendment[] = [];

  addField(amendment: FieldAmendment, variable: string, what: string): void {
    const { key, field } = amendment;
    this.#add(what, (reads) => memberPath(reads.pathReading(objectOf(amendment), key), key));
    const refusals = { get: messageFor(`"${String(key)}" of ${partOf(variable)}`, what) };
    this.#refusals.push({ ...amendment, field: { enumerable: field.enumerable, configurable: true }, refusals });
  }

  /** Gives the message for a task that calls it. */
  addAccessor(holder: object, key: PropertyKey, half: 'get' | 'set', variable: string, problem: string): string {
    const what = `a ${half}ter that is ${problem}`;
    this.#add(what, (reads) =>
      memberPath(half === 'get' ? reads.pathReading(holder, key) : reads.pathAssigning(holder, key), key),
    );
    return messageFor(`"${String(key)}" of ${partOf(variable)}`, what);
  }

  /** For a getter that has left its value. */
  addSnapshotGetter({ of, isPrototype, key, field }: FieldAmendment, variable: string, problem: string): void {
    const inputs = sourceOf(field.get).match(/(?<=\bthis\.)[\w$]+/g);
    const message = messageFor(`"${String(key)}" of ${partOf(variable)}`, `a getter that is ${problem}`);
    if (inputs) this.#refusals.push({ kind: 'refuseWhenStale', of, isPrototype, key, inputs: [...inputs], message });
  }

  addPrivateState(instance: object, variable: string, { what, neededBy, isEssential }: PrivateState): void {
    this.#add(what, (reads) => {
      const whole = isEssential ? reads.pathTo(instance) : undefined;
      return whole ?? neededBy.map((key) => reads.pathReading(instance, key)).find(Boolean);
    });
    const message = messageFor(partOf(variable), what);
    for (const key of neededBy.filter((each) => !Object.hasOwn(instance, each)))
      this.#refusals.push({ kind: 'field', of: instance, key, field: {}, refusals: { get: message, set: message } });
  }

  addProxy(proxy: object, variable: string, problem: string): void {
    const what = `a Proxy that is ${problem}`;
    this.#add(what, (reads) => reads.pathTo(proxy));
    this.#refusals.push({ kind: 'refuseOtherFields', of: proxy, message: messageFor(partOf(variable), what) });
  }

  addParent({ of, isPrototype }: Owner, variable: string, problem: string): void {
    const message = messageFor(`what "${variable}" inherits from`, problem);
    this.#refusals.push({ kind: 'refuseOtherFields', of, isPrototype, message });
  }

  /** A field with this key can only be read by code that has the symbol. */
  addSymbol(key: symbol): void {
    this.#parts.push({ error: () => uniqueSymbolError(key), usedAs: (reads) => reads.pathTo(key) });
  }

  /** Tasks would each count in a copy, where the user means them to share. */
  addSharedMemory(view: ArrayBufferView): void {
    const error = (): Unencodable =>
      new Unencodable('a view of a SharedArrayBuffer, which tasks cannot share', 'Use sc.accumulator() to count.');
    this.#parts.push({ error, usedAs: (reads) => reads.pathTo(view) });
  }

  /** The amendments that make a copy throw when a lost part is touched. */
  takeRefusals(): Amendment[] {
    return this.#refusals.splice(0);
  }

  /** Throws `Unencodable` if a part that was lost is plainly used. */
  throwIfUsed(reads: () => StaticReads): void {
    for (const { error, usedAs } of this.#parts) {
      const path = usedAs(reads());
      if (path !== undefined) throw Object.assign(error(), { path });
    }
  }

  #add(what: string, usedAs: Part['usedAs']): void {
    this.#parts.push({ error: () => new Unencodable(what), usedAs });
  }
}

function memberPath(path: string | undefined, key: PropertyKey): string | undefined {
  return path && `${path}.${String(key)}`;
}

function partOf(variable: string): string {
  return variable ? `a value in "${variable}"` : 'a value that it was given';
}

function messageFor(part: string, what: string): string {
  return `A function used ${part}, which could not be sent to the executors: it is ${what}. ${USUAL_REMEDY}`;
}
