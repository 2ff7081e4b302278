import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { AfterglowError, type Context } from '@afterglow/core';
import { urlHost } from './hosts.js';
import { respond } from './respond.js';

const PORTS_TRIED = 100;

/** Does nothing between requests: it has no timer, and does not listen to the engine. */
export async function startServer(
  context: Context,
  host: string,
  firstPort: number,
): Promise<{ url: string; close(): Promise<void> }> {
  const server = createServer((request, response) => void respond(context, host, request, response));
  // Neither the server nor an open tab may keep a finished program running.
  server.on('connection', (socket) => socket.unref());
  await listen(server, host, firstPort);
  server.unref();
  // A connection that cannot be accepted, for want of file handles, must not end the program.
  server.on('error', () => {});
  return {
    url: `http://${urlHost(host)}:${(server.address() as AddressInfo).port}`,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

async function listen(server: Server, host: string, firstPort: number): Promise<void> {
  const lastPort = Math.min(firstPort + PORTS_TRIED - 1, 65535);
  for (let port = firstPort; ; port++) {
    try {
      await once(server.listen({ host, port, exclusive: true }), 'listening');
      return;
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException;
      if (code === 'EADDRINUSE' && port < lastPort) continue;
      const problem =
        code === 'EADDRINUSE' ? `ports ${firstPort} to ${lastPort} are taken` : `port ${port} gave ${code}`;
      const message = `The web UI cannot listen on ${host}: ${problem}. Choose another host or port in the option ui.`;
      throw new AfterglowError('INVALID_ARGUMENT', message, { cause });
    }
  }
}
