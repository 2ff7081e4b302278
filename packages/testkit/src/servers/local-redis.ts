import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort, retryOnTakenPort } from './ports.js';
import { type ServerProcess, startProcess } from './process.js';

/** Runs Redis on loopback. `moreArgs` override ours, and are given the port and the folder that it runs in. */
export function startLocalRedis(
  program: string,
  moreArgs?: (place: { port: number; dir: string }) => Promise<string[]>,
): Promise<ServerProcess & { url: string; port: number }> {
  return retryOnTakenPort(async () => {
    const port = await freePort();
    const dir = await mkdtemp(join(tmpdir(), 'afterglow-test-redis-'));
    const controls = await startProcess({
      program,
      dir,
      args: ['--bind', '127.0.0.1', '--port', `${port}`, '--save', '', ...((await moreArgs?.({ port, dir })) ?? [])],
      isReady: (output) => output.includes('Ready to accept connections'),
    });
    return { url: `redis://127.0.0.1:${port}`, port, ...controls };
  });
}
