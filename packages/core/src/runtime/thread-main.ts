// The entry point of an executor's thread.

import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { startExecutor } from '../executor/executor.js';
import { type Message, transferables } from '../protocol/channel.js';
import { adoptEnvironment, type EnvironmentUpdate } from './environment-copy.js';

/** Smaller buffers are copied: once a thread has handed one over, V8 adds a check to its every use of a typed array. */
const HAND_OVER_BYTES = 64 * 1024 * 1024;

const port = parentPort as MessagePort;

function send(message: Message): void {
  const large = transferables(message).filter(({ byteLength }) => byteLength >= HAND_OVER_BYTES);
  port.postMessage(message, large);
}

const receive = startExecutor(send, { sharesThread: false, pathMappings: workerData.afterglow.pathMappings });
port.on('message', (message: Message | EnvironmentUpdate) =>
  'environment' in message ? adoptEnvironment(message) : receive(message),
);
