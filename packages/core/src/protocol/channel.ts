import { isArrayBuffer } from 'node:util/types';
import { isObject } from '../codec/objects.js';
import { type Deferred, deferred, ignore } from '../support/async.js';
import { AfterglowError } from '../support/errors.js';
import { toWire, type WireError } from './wire-error.js';

/** What a runtime carries, in order and once each. It can be cloned by `postMessage` or `v8.serialize`. */
export type Message =
  /** A call. Without an `id`, no reply is wanted. */
  { method: string; argument: unknown; id?: number } | { replyTo: number; value?: unknown; error?: WireError };

type Calls<C> = { [Method in keyof C]: (argument: never) => unknown };

/** The buffers of a message that its sender will not use again. */
export function transferables(message: Message): ArrayBuffer[] {
  const values: unknown[] = 'replyTo' in message ? [message.value].flat() : [];
  return values.flatMap((value) => {
    const buffer = isObject(value) && ArrayBuffer.isView(value.bytes) ? value.bytes.buffer : undefined;
    return isArrayBuffer(buffer) ? [buffer] : [];
  });
}

/** Typed calls in both directions over a runtime's messages. */
export class Channel<Remote extends Calls<Remote>, Local extends Calls<Local>> {
  readonly #send: (message: Message) => void;
  readonly #handlers: () => Local;
  readonly #pending = new Map<number, Deferred<unknown>>();
  #nextId = 0;
  #closed: AfterglowError | undefined;

  /** `handlers` is asked for each call, so the handlers may use the channel, or change. */
  constructor(send: (message: Message) => void, handlers: () => Local) {
    this.#send = send;
    this.#handlers = handlers;
  }

  call<Method extends keyof Remote & string>(
    method: Method,
    argument: Parameters<Remote[Method]>[0],
  ): Promise<Awaited<ReturnType<Remote[Method]>>> {
    if (this.#closed) return Promise.reject(this.#closed);
    const reply = deferred<unknown>();
    const id = this.#nextId++;
    this.#pending.set(id, reply);
    this.#send({ method, argument, id });
    return reply.promise as Promise<Awaited<ReturnType<Remote[Method]>>>;
  }

  notify<Method extends keyof Remote & string>(method: Method, argument: Parameters<Remote[Method]>[0]): void {
    if (!this.#closed) this.#send({ method, argument });
  }

  /** A handler starts before the next message is looked at, so what it does at once is done in order. */
  receive(message: Message): void {
    if (this.#closed) return;
    if ('replyTo' in message) {
      const reply = this.#pending.get(message.replyTo);
      this.#pending.delete(message.replyTo);
      if (message.error) reply?.reject(new AfterglowError(message.error.code, message.error.message));
      else reply?.resolve(message.value);
      return;
    }
    const { method, argument, id } = message;
    const outcome = (async () => this.#handlers()[method as keyof Local](argument as never))();
    if (id === undefined) outcome.catch(ignore);
    else {
      outcome.then(
        (value) => this.#closed ?? this.#send({ replyTo: id, value }),
        (error) => this.#closed ?? this.#send({ replyTo: id, error: toWire(error) }),
      );
    }
  }

  /** Fails the calls in flight, and all later ones. */
  close(reason: AfterglowError): void {
    this.#closed ??= reason;
    for (const reply of this.#pending.values()) reply.reject(reason);
    this.#pending.clear();
  }
}
