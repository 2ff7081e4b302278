import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '@afterglow/core/internal';
import { copyFrom } from './copy.js';
import type { Errand, Reply } from './thread.js';

async function run({ task, subject }: Errand): Promise<Reply> {
  try {
    const call = await copyFrom<(subject: unknown) => unknown>(task);
    return { value: await call(await copyFrom(subject)) };
  } catch (error) {
    return { failure: messageOf(error) };
  }
}

// A store may unref its sockets, and an executor's port is always listened to.
parentPort?.ref();
parentPort?.postMessage(await run(workerData.errand));
// At once, so that a store which writes only after it has answered loses that write.
process.exit();
