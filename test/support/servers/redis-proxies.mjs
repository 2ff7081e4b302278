// What stands between a client and Redis at a provider: an address that moves, and a router that reads TLS's server name.
import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { waitFor } from '@afterglow/testkit/internal';
import { makeCertificate, startRedis } from './redis.mjs';

/**
 * Starts a primary, its replica, and an address that leads to the primary. Connections that are open stay where they are.
 * `swapRoles` is an orderly failover that loses no write. `cutOff` leaves the old primary a replica that hears of nothing.
 * After either, `moveAddress` leads new connections to the new primary.
 */
export async function startFailoverPair() {
  const args = ['--repl-diskless-sync-delay', '0'];
  const [first, second] = await Promise.all([startRedis({ args }), startRedis({ args })]);
  const hasRole = (server, pattern) =>
    waitFor(`Redis to report ${pattern}`, async () => pattern.test(await server.command('info', 'replication')));
  await second.command('replicaof', '127.0.0.1', first.port);
  await hasRole(second, /master_link_status:up/);
  await hasRole(first, /state=online/);
  let target = first;
  const proxy = await forward(createServer(), 'connection', '127.0.0.1', () => target.port);

  return {
    url: `redis://127.0.0.1:${proxy.port}`,
    first,
    second,
    async swapRoles() {
      await first.command('failover');
      await hasRole(first, /role:slave.*master_failover_state:no-failover/s);
    },
    async cutOff() {
      await second.command('replicaof', 'no', 'one');
      await first.command('config', 'set', 'masteruser', 'nobody');
      await first.command('config', 'set', 'masterauth', 'unknown');
      await first.command('replicaof', '127.0.0.1', second.port);
    },
    moveAddress() {
      target = second;
    },
    stop: async () => void (await Promise.all([proxy.stop(), first.stop(), second.stop()])),
  };
}

/**
 * Ends TLS on `host` in front of the Redis on `port`. `names` collects each connection's server name, or `false` for none.
 * If `host` is a name, a connection that does not ask for it is dropped. `ca` is the certificate to trust.
 *
 * @param {number} port
 * @param {{ host?: string, certifies?: string }} [options]
 */
export async function startTlsRouter(port, { host = 'localhost', certifies = 'DNS:localhost' } = {}) {
  const dir = await mkdtemp(join(tmpdir(), 'afterglow-test-tls-'));
  const ca = await makeCertificate(dir, certifies);
  const key = await readFile(join(dir, 'key.pem'));
  await rm(dir, { recursive: true });
  const names = new Set();
  const router = await forward(createTlsServer({ cert: ca, key }), 'secureConnection', host, ({ servername }) => {
    names.add(servername);
    return host !== 'localhost' || servername === host ? port : undefined;
  });
  return { ...router, url: `rediss://${host}:${router.port}`, ca, names };
}

async function forward(server, event, host, portFor) {
  const sockets = new Set();
  server.on(event, (near) => {
    const port = portFor(near);
    if (port === undefined) return void near.destroy();
    const far = connect(port, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.setNoDelay());
      from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
      from.pipe(to);
    }
  });
  await once(server.listen(0, host), 'listening');
  return {
    port: server.address().port,
    async stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
