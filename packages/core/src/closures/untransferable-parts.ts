import { Unencodable, uniqueSymbolError } from '../codec/value-format.js';
import { type Amendment, type FieldAmendment, type Owner, objectOf } from './amendments.js';
import type { PrivateState } from './private-state.js';
import { MAKE_IT } from './remedies.js';
import type { StaticReads } from './static-reads.js';
import { sourceOf } from './syntax.js';

interface Part {
  error(): Unencodable;
  /** The path, such as `config.db`, by which the code visibly uses this part. */
  usedAs(reads: StaticReads): string | undefined;
}

/**
 * The parts of captured values that cannot travel. If the code visibly uses one, the call that sends it throws.
 * Otherwise the part is left out, and the copy throws in any task that touches it.
 */
export class UntransferableParts {
  readonly #parts: Part[] = [];
  readonly #refusals: Amendment[] = [];

  addField(amendment: FieldAmendment, variable: string, what: string): void {
    const { key, field } = amendment;
    this.#add(what, (reads) => memberPath(reads.pathReading(objectOf(amendment), key), key));
    const refusals = { get: messageFor(`"${String(key)}" of ${partOf(variable)}`, what) };
    this.#refusals.push({ ...amendment, field: { enumerable: field.enumerable, configurable: true }, refusals });
  }

  /** Returns the error message for a task that calls the accessor. */
  addAccessor(holder: object, key: PropertyKey, half: 'get' | 'set', variable: string, problem: string): string {
    const what = `a ${half}ter that is ${problem}`;
    this.#add(what, (reads) =>
      memberPath(half === 'get' ? reads.pathReading(holder, key) : reads.pathAssigning(holder, key), key),
    );
    return messageFor(`"${String(key)}" of ${partOf(variable)}`, what);
  }

  /** For a getter that travels only as a snapshot. Reading it throws once the fields behind it have changed. */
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

  /** The user means tasks to share this memory, but each would update a copy of its own. */
  addSharedMemory(view: ArrayBufferView): void {
    const error = (): Unencodable =>
      new Unencodable('a view of a SharedArrayBuffer, which tasks cannot share', 'Use sc.accumulator() to count.');
    this.#parts.push({ error, usedAs: (reads) => reads.pathTo(view) });
  }

  /** The amendments that make a copy throw when one of these parts is touched. */
  takeRefusals(): Amendment[] {
    return this.#refusals.splice(0);
  }

  /** Throws `Unencodable` if the code visibly uses one of these parts. */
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
  return `A function used ${part}, which could not be sent to the executors: it is ${what}. ${MAKE_IT.inTask}`;
}
