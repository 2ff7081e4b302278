import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { resolve } from 'node:path';
import { AfterglowError } from '@afterglow/core/backend';
import { guard } from './guard.js';
import { waitFor } from './ports.js';

export interface ProcessOptions {
  /** A path, or a name on the PATH. */
  program: string;
  args: string[];
  /** The server inherits only the PATH. */
  env?: Record<string, string>;
  /** The folder that it runs in, which is removed with it. */
  dir: string;
  user?: { uid: number; gid: number };
  killSignal?: NodeJS.Signals;
  /** Is given what the server has printed. */
  isReady(output: string): boolean | Promise<boolean>;
}

export interface ServerProcess {
  stop(): Promise<void>;
  kill(): Promise<void>;
  /** Starts again on the same port, after a kill if it is still running. */
  restart(): Promise<void>;
  /** Connections stay open, and nothing is answered until `thaw`. */
  freeze(): void;
  thaw(): void;
}

/** Runs a server, and resolves once it is ready. */
export async function startProcess(options: ProcessOptions): Promise<ServerProcess> {
  const { program, dir, killSignal = 'SIGKILL', isReady } = options;
  const guarded = guard(dir, killSignal);
  let run: ReturnType<typeof runProgram> | undefined;

  async function launch(): Promise<void> {
    const started = runProgram(options);
    run = started;
    guarded.watch(started.child);
    await waitFor(`${program} to start`, () => isReady(started.outputUnlessEnded()));
  }

  const kill = async () => run?.kill(killSignal);
  const stop = () => kill().then(guarded.clear);

  await launch().catch(async (error) => {
    await stop();
    throw error;
  });
  return {
    stop,
    kill,
    restart: () => kill().then(launch),
    freeze: () => void run?.child.kill('SIGSTOP'),
    thaw: () => void run?.child.kill('SIGCONT'),
  };
}

/** One run of the program. It keeps this process alive only while it is being killed. */
function runProgram({ program, args, env, dir, user }: ProcessOptions) {
  const path = /[\\/]/.test(program) ? resolve(program) : program; // Or it would be looked for in `dir`.
  const child = spawn(path, args, { cwd: dir, env: { PATH: process.env.PATH, ...env }, stdio: 'pipe', ...user });
  let output = '';
  let failure: NodeJS.ErrnoException | undefined;
  let hasEnded = false;
  child.on('error', (error) => {
    failure = error;
  });
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output = (output + text).slice(-8000);
    });
  }
  const handles = [child, child.stdout as Socket, child.stderr as Socket];
  for (const handle of handles) handle.unref();
  const ended = new Promise((done) => child.once('close', done)).then(() => {
    hasEnded = true;
  });

  return {
    child,
    outputUnlessEnded(): string {
      if (!hasEnded) return output;
      let problem = `ended as it started, saying:\n${output.trim()}`;
      if (failure) problem = failure.code === 'ENOENT' ? 'was not found' : `could not be run (${failure.code})`;
      throw new AfterglowError('STORE_UNAVAILABLE', `${program} ${problem}`, { cause: failure });
    },
    kill(signal: NodeJS.Signals): Promise<void> {
      for (const handle of handles) handle.ref();
      child.kill(signal);
      return ended;
    },
  };
}
