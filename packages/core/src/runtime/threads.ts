import { type ExecutorThread, startExecutorThread } from './executor-thread.js';
import type { Runtime } from './runtime.js';
import { sizeExecutors } from './sizing.js';

/** Executors on worker threads. One that dies is replaced, unless it never got as far as to speak. */
export function threadRuntime(count: number): Runtime {
  return {
    name: 'threads',
    async start(application, listener) {
      const { maxMemory, heapBytes } = sizeExecutors(application, count);
      const threads = new Set<ExecutorThread>();
      let started = 0;
      let busy = true;
      let stopped = false;

      const add = (): void => {
        const id = String(started++);
        let hasSpoken = false;
        const thread = startExecutorThread({
          heapBytes,
          servesThisProcess: true,
          onMessage(message) {
            hasSpoken = true;
            listener.message(id, message);
          },
          onExit(reason) {
            threads.delete(thread);
            if (!stopped && hasSpoken) add();
            listener.executorLost(id, reason);
          },
        });
        threads.add(thread);
        thread.setBusy(busy);
        listener.executorAdded({
          id,
          host: `thread ${id}`,
          maxMemory,
          local: true,
          send: thread.send,
          kill: thread.terminate,
        });
      };
      for (let i = 0; i < count; i++) add();

      return {
        setBusy(value) {
          busy = value;
          for (const thread of threads) thread.setBusy(busy);
        },
        async stop() {
          stopped = true;
          await Promise.all([...threads].map((thread) => thread.terminate()));
        },
      };
    },
  };
}
