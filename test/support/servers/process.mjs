import { spawn } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const running = new Set();

function killAll() {
  for (const { child, dir, killSignal } of running) {
    child.kill(killSignal);
    rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** A loopback port on which nothing listens. */
export function freePort() {
  return new Promise((resolve, reject) => {
    const server = createServer().once('error', reject);
    server.listen(0, '127.0.0.1', () => {
      const { port } = server.address();
      server.close(() => resolve(port));
    });
  });
}

/** Polls until `isReady` says yes. */
export async function waitFor(what, isReady) {
  const deadline = Date.now() + 60_000;
  while (!(await isReady())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}.`);
    await sleep(25);
  }
}

/** Calls `start`, which picks its own ports, again if another process took one of them first. */
export async function retryOnTakenPort(start) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start();
    } catch (error) {
      if (attempt === 3 || !/already in use/i.test(error.message)) throw error;
    }
  }
}

/** Runs a server in `dir`, which `stop` removes. `isReady` is given what the server has printed. */
export async function startProcess({ program, args, env, dir, isReady, user, killSignal = 'SIGKILL' }) {
  let child;
  let ended;

  async function launch() {
    let output = '';
    child = spawn(program, args, { cwd: dir, env: { PATH: process.env.PATH, ...env }, stdio: 'pipe', ...user });
    const entry = { child, dir, killSignal };
    if (running.size === 0) process.once('exit', killAll);
    running.add(entry);
    const record = (text) => {
      output = (output + text).slice(-8000);
    };
    child.on('error', record);
    for (const stream of [child.stdout, child.stderr]) stream.on('data', record);
    ended = new Promise((resolve) => child.once('close', resolve)).then(() => {
      running.delete(entry);
      if (running.size === 0) process.off('exit', killAll);
    });
    await waitFor(`${program} to start`, () => {
      if (!running.has(entry)) throw new Error(`${program} ended as it started:\n${output}`);
      return isReady(output);
    });
  }

  async function kill() {
    child.kill(killSignal);
    await ended;
  }

  async function stop() {
    await kill();
    rmSync(dir, { recursive: true, force: true });
  }

  await launch().catch(async (error) => {
    await stop();
    throw error;
  });
  return {
    stop,
    kill,
    /** Starts again on the same port, after a kill if it is still running. */
    restart: () => kill().then(launch),
    /** Connections stay open, and nothing is answered until `thaw`. */
    freeze: () => void child.kill('SIGSTOP'),
    thaw: () => void child.kill('SIGCONT'),
  };
}
