import { MessageChannel, Worker } from 'node:worker_threads';
import { AfterglowError, type ErrorCode } from '@afterglow/core';
import type { EngineWarning } from '@afterglow/core/internal';
import { type Deferred, deferred, ignore, messageOf } from '@afterglow/core/internal';
import type { Connection } from '../settings.js';
import type { PubSub, PubSubEvents } from './pub-sub.js';

export type Request =
  | { type: 'open'; connection: Connection }
  | { type: 'publish'; topic: string; data: unknown }
  | { type: 'subscribe' | 'unsubscribe'; topic: string }
  | { type: 'close' };

export type Report =
  | { type: 'done'; id: number; value: number | undefined }
  | { type: 'failed'; id: number; code: ErrorCode; message: string }
  | { type: 'data'; topic: string; data: unknown }
  | { type: 'warning'; warning: EngineWarning }
  | { type: 'leaseLost' };

export interface ThreadedPubSub extends PubSub {
  /** Whether it keeps the process alive, as it does at first. */
  setBusy(busy: boolean): void;
}

/** Contexts share one thread, since loading BullMQ takes longer than all the rest of starting. */
let thread: Worker | undefined;
let threadFault: unknown = 'it exited';

function pubSubThread(): Worker {
  if (thread) return thread;
  // Evaluated rather than named, since a thread that inherits --input-type refuses a file.
  const source = `import(${JSON.stringify(new URL('./pub-sub-thread.js', import.meta.url))})`;
  thread = new Worker(source, { eval: true, name: 'afterglow-cluster' });
  thread.on('error', (error) => {
    threadFault = error;
  });
  thread.on('exit', () => {
    thread = undefined;
  });
  thread.unref();
  return thread;
}

/** A `PubSub` on its own thread, so that a driver keeps its lease while the user's code blocks the main thread. */
export async function openThreadedPubSub(connection: Connection, events: PubSubEvents): Promise<ThreadedPubSub> {
  const { port1: port, port2: farEnd } = new MessageChannel();
  const pending = new Map<number, Deferred<number | undefined>>();
  const listeners = new Map<string, (data: never) => void>();
  let nextId = 0;
  let closed: AfterglowError | undefined;

  function ask(request: Request): Promise<number | undefined> {
    if (closed) return Promise.reject(closed);
    const reply = deferred<number | undefined>();
    pending.set(nextId, reply);
    port.postMessage({ id: nextId++, request });
    return reply.promise;
  }

  port.on('message', (report: Report) => {
    if (report.type === 'data') listeners.get(report.topic)?.(report.data as never);
    else if (report.type === 'leaseLost') events.leaseLost();
    else if (report.type === 'warning') events.warn(report.warning);
    else {
      if (report.type === 'done') pending.get(report.id)?.resolve(report.value);
      else pending.get(report.id)?.reject(new AfterglowError(report.code, report.message));
      pending.delete(report.id);
    }
  });
  port.on('close', () => {
    closed = new AfterglowError(
      'INTERNAL',
      `The thread that talks to the cluster ended: ${messageOf(threadFault)}. Stop this context and create a new one.`,
    );
    for (const reply of pending.values()) reply.reject(closed);
  });
  pubSubThread().postMessage(farEnd, [farEnd]);
  try {
    await ask({ type: 'open', connection });
  } catch (error) {
    port.close();
    throw error;
  }

  return {
    publish: (topic, data) => ask({ type: 'publish', topic, data }) as Promise<number>,
    async subscribe(topic, listener) {
      listeners.set(topic, listener);
      await ask({ type: 'subscribe', topic });
      return () => {
        listeners.delete(topic);
        ask({ type: 'unsubscribe', topic }).catch(ignore);
      };
    },
    setBusy: (busy) => (busy ? port.ref() : port.unref()),
    async close() {
      await ask({ type: 'close' }).catch(ignore);
      port.close();
    },
  };
}
