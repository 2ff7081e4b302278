// The entry point of an executor's thread.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { startExecutor } from '../executor/executor.js';
import { transferables } from '../protocol/channel.js';

const port = parentPort as MessagePort;
const options = { sharesThread: false, pathMappings: workerData.afterglow.pathMappings };
port.on(
  'message',
  startExecutor((message) => port.postMessage(message, transferables(message)), options),
);
