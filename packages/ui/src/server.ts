import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { AfterglowError } from '@afterglow/core';
import { urlHost } from './hosts.js';
import type { WebUiOptions } from './options.js';
import type { Site } from './replies.js';
import { respond } from './respond.js';

const PORTS_TRIED = 100;

export interface RunningServer {
  url: string;
  close(): Promise<void>;
}

/** Does nothing between requests: it has no timer, and does not listen to the engine. `remedy` says where an address is chosen. */
export async function startServer(
  site: Site,
  { host, port }: Required<WebUiOptions>,
  { keepsProcessAlive, remedy }: { keepsProcessAlive: boolean; remedy: string },
): Promise<RunningServer> {
  const server = createServer((request, response) => void respond(site, host, request, response));
  // An open tab must not keep a finished program running.
  server.on('connection', (socket) => socket.unref());
  await listen(server, host, port, remedy);
  if (!keepsProcessAlive) server.unref();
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

async function listen(server: Server, host: string, firstPort: number, remedy: string): Promise<void> {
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
      const message = `The web UI cannot listen on ${host}: ${problem}. Choose another host or port ${remedy}.`;
      throw new AfterglowError('INVALID_ARGUMENT', message, { cause });
    }
  }
}
