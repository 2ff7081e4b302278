import { freePort, retryOnTakenPort, waitFor } from '@afterglow/testkit/internal';
import { startRedis } from './redis.mjs';

const SLOT_RANGES = [
  [0, 5460],
  [5461, 10922],
  [10923, 16383],
];

/**
 * Starts a private Cluster of three masters. Resolves to `{ urls, nodes, stop }`; a node is what `startRedis` gives.
 *
 * @param {{ password?: string }} [options]
 */
export async function startRedisCluster({ password } = {}) {
  const nodes = [];
  const stop = async () => void (await Promise.all(nodes.map((node) => node.stop())));
  try {
    for (const [index, slots] of SLOT_RANGES.entries()) {
      const node = await retryOnTakenPort(() => startNode(password));
      nodes.push(node);
      await node.command('cluster', 'addslotsrange', ...slots);
      await node.command('cluster', 'set-config-epoch', index + 1);
      for (const peer of nodes.slice(0, index)) {
        await node.command('cluster', 'meet', '127.0.0.1', peer.port, peer.busPort);
      }
    }
    for (const node of nodes) {
      await waitFor('the Cluster to form', async () => /cluster_state:ok/.test(await node.command('cluster', 'info')));
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { urls: nodes.map((node) => node.url), nodes, stop };
}

async function startNode(password) {
  const busPort = await freePort();
  const args = ['--cluster-enabled', 'yes', '--cluster-port', `${busPort}`];
  return { ...(await startRedis({ password, args })), busPort };
}
