// Picking a port for a server, and waiting until it answers there.
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { AfterglowError } from '@afterglow/core/backend';

const PATIENCE_MS = 60_000;

/** A loopback port on which nothing listens. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Calls `start`, which picks its own ports, again if another process took one of them first. */
export async function retryOnTakenPort<T>(start: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start();
    } catch (error) {
      if (attempt === 3 || !/already in use/i.test((error as Error).message)) throw error;
    }
  }
}

/** Polls until `isReady` says yes. */
export async function waitFor(what: string, isReady: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  while (!(await isReady())) {
    if (Date.now() > deadline) {
      throw new AfterglowError('STORE_UNAVAILABLE', `Gave up waiting for ${what}. Check that it works by itself.`);
    }
    await sleep(25);
  }
}
