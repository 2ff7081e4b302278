// Sends a value the way the engine does, but starts no context. The file that starts the first context counts as the
// user's program, so the kit would change how the caller's own functions are copied and fingerprinted.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import type { EventEmitter } from 'node:events';
import { capture } from '@afterglow/core/internal';
import { type Errand, type Reply, startThread } from './thread.js';

/** Those that say how modules load. Others, such as --test, --inspect and --eval, are for this process alone. */
const LOADER_FLAG =
  /^(-r|-C|--(import|require|loader|conditions|no-warnings|preserve-symlinks|(no-)?experimental-(?!test)[\w-]+))(=|$)/;

/** `role` names `subject` in errors. */
export function traveller<Subject>(subject: Subject, role: string) {
  const stops: (() => unknown)[] = [];
  return {
    /** Calls `task` with a copy of the subject in a new thread or process, which has ended by the time this settles. */
    async elsewhere<T>(place: 'thread' | 'process', task: (copy: Subject) => Promise<T>): Promise<T> {
      const errand = { subject: capture(subject, role).parcel, task: capture(task, 'a check').parcel };
      const { events, stop } = (place === 'thread' ? inThread : inProcess)(errand);
      stops.push(stop);
      const reply = await new Promise<Reply>((resolve) => {
        let last: Reply = { failure: 'It exited before it had answered.' };
        events.on('message', (sent: Reply) => (last = sent));
        events.on('error', (error) => resolve({ failure: String(error) }));
        events.on(place === 'thread' ? 'exit' : 'close', () => resolve(last));
      });
      if ('failure' in reply)
        assert.fail(
          `A copy of ${role} failed in another ${place}. Each executor gets such a copy, so it must work from the settings that it has captured. The failure: ${reply.failure}`,
        );
      return reply.value as T;
    },
    /** Ends what a check that has timed out left running. */
    recall: async (): Promise<void> => void (await Promise.all(stops.map((stop) => stop()))),
  };
}

function inThread(errand: Errand): { events: EventEmitter; stop(): unknown } {
  const thread = startThread(errand);
  return { events: thread, stop: () => thread.terminate() };
}

function inProcess(errand: Errand): { events: EventEmitter; stop(): unknown } {
  const execArgv = process.execArgv.filter((word, at, all) =>
    LOADER_FLAG.test(word.startsWith('-') ? word : all[at - 1]),
  );
  const child = fork(new URL('./process-main.js', import.meta.url), { execArgv, serialization: 'advanced' });
  child.send(errand);
  return { events: child, stop: () => child.kill('SIGKILL') };
}
