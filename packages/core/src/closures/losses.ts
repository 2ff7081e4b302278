import { Unencodable, uniqueSymbolError } from '../codec/value-format.js';
import { type Amendment, type FieldAmendment, type Owner, objectOf } from './amendments.js';
import type { PlainReads } from './plain-reads.js';
import type { PrivateState } from './private-state.js';
import { sourceOf } from './syntax.js';

export const USUAL_REMEDY = 'Create it inside the function, or once in each executor with sc.perExecutor().';

interface Loss {
  error(): Unencodable;
  /** The path by which code plainly uses what was lost. */
  readAs(reads: PlainReads): string | undefined;
}

/** The parts that a copy has to do without. They are refused at the call if plainly used, or else in the task. */
export class Losses {
  readonly #losses: Loss[] = [];
  readonly #refusals: Amendment[] = [];

  ofField(amendment: FieldAmendment, variable: string, what: string): void {
    const { key, field } = amendment;
    this.#add(what, (reads) => memberPath(reads.ofMember(objectOf(amendment), key), key));
    const refusals = { get: messageFor(`"${String(key)}" of ${partOf(variable)}`, what) };
    this.#refusals.push({ ...amendment, field: { enumerable: field.enumerable, configurable: true }, refusals });
  }

  /** Gives the message for a task that calls it. */
  ofAccessor(holder: object, key: PropertyKey, half: 'get' | 'set', variable: string, problem: string): string {
    const what = `a ${half}ter that is ${problem}`;
    this.#add(what, (reads) =>
      memberPath(half === 'get' ? reads.ofMember(holder, key) : reads.ofAssigned(holder, key), key),
    );
    return messageFor(`"${String(key)}" of ${partOf(variable)}`, what);
  }

  /** For a getter that has left its value. */
  ofSteadyGetter({ of, isPrototype, key, field }: FieldAmendment, variable: string, problem: string): void {
    const inputs = sourceOf(field.get).match(/(?<=\bthis\.)[\w$]+/g);
    const message = messageFor(`"${String(key)}" of ${partOf(variable)}`, `a getter that is ${problem}`);
    if (inputs) this.#refusals.push({ kind: 'refuseWhenStale', of, isPrototype, key, inputs: [...inputs], message });
  }

  ofPrivateState(instance: object, variable: string, { what, neededBy, isEssential }: PrivateState): void {
    this.#add(what, (reads) => {
      const whole = isEssential ? reads.ofWhole(instance) : undefined;
      return whole ?? neededBy.map((key) => reads.ofMember(instance, key)).find(Boolean);
    });
    const message = messageFor(partOf(variable), what);
    for (const key of neededBy.filter((each) => !Object.hasOwn(instance, each)))
      this.#refusals.push({ kind: 'field', of: instance, key, field: {}, refusals: { get: message, set: message } });
  }

  ofProxy(proxy: object, variable: string, problem: string): void {
    const what = `a Proxy that is ${problem}`;
    this.#add(what, (reads) => reads.ofWhole(proxy));
    this.#refusals.push({ kind: 'refuseOtherFields', of: proxy, message: messageFor(partOf(variable), what) });
  }

  ofParent({ of, isPrototype }: Owner, variable: string, problem: string): void {
    const message = messageFor(`what "${variable}" inherits from`, problem);
    this.#refusals.push({ kind: 'refuseOtherFields', of, isPrototype, message });
  }

  /** A field with this key can only be read by code that has the symbol. */
  ofSymbol(key: symbol): void {
    this.#losses.push({ error: () => uniqueSymbolError(key), readAs: (reads) => reads.ofWhole(key) });
  }

  /** Tasks would each count in a copy, where the user means them to share. */
  ofSharedMemory(view: ArrayBufferView): void {
    const error = (): Unencodable =>
      new Unencodable('a view of a SharedArrayBuffer, which tasks cannot share', 'Use sc.accumulator() to count.');
    this.#losses.push({ error, readAs: (reads) => reads.ofWhole(view) });
  }

  /** The amendments that make a copy throw when a lost part is touched. */
  takeRefusals(): Amendment[] {
    return this.#refusals.splice(0);
  }

  /** Throws `Unencodable` if a part that was lost is plainly used. */
  refuseIfRead(reads: () => PlainReads): void {
    for (const { error, readAs } of this.#losses) {
      const path = readAs(reads());
      if (path !== undefined) throw Object.assign(error(), { path });
    }
  }

  #add(what: string, readAs: Loss['readAs']): void {
    this.#losses.push({ error: () => new Unencodable(what), readAs });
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
