import { AsyncResource } from 'node:async_hooks';
import { getHeapStatistics } from 'node:v8';
import type { Message } from '../protocol/channel.js';
import { ignore } from '../support/async.js';
import { realClearTimeout, realSetImmediate, realSetInterval } from '../support/realm.js';
import type { Runtime } from './runtime.js';
import { sizeExecutors } from './sizing.js';

/** One executor on the calling thread, where breakpoints work. */
export function inlineRuntime(): Runtime {
  return {
    name: 'inline',
    async start(application, listener) {
      const { startExecutor } = await import('../executor/executor.js');
      const { maxMemory } = sizeExecutors({ ...application, heapBytes: getHeapStatistics().heap_size_limit }, 1);
      let started = 0;
      // The driver must not seem to run inside the task that sent the message.
      const deliver = AsyncResource.bind((id: string, message: Message) => listener.message(id, message));

      const add = (): void => {
        const id = String(started++);
        let alive = true;
        const receive = startExecutor((message) => realSetImmediate(() => alive && deliver(id, message)), {
          sharesThread: true,
        });
        const send = (message: Message): void => void realSetImmediate(receive, message);
        // Its tasks are told to stop, which is all that can be done on one thread.
        const kill = async (): Promise<void> => {
          alive = false;
          send({ method: 'stop', argument: {} });
          add();
          listener.executorLost(id, 'it was killed');
        };
        listener.executorAdded({ id, host: 'driver', maxMemory, local: true, send, kill });
      };
      add();
      // A busy thread keeps the process alive, and so does this, also while a task only waits for a store to come back.
      const keepAlive = realSetInterval(ignore, 2 ** 30).unref();
      return {
        setBusy: (busy) => (busy ? keepAlive.ref() : keepAlive.unref()),
        stop: async () => realClearTimeout(keepAlive),
      };
    },
  };
}
