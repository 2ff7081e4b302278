// Ends a server and removes its folder when this process ends, however that happens.
import { type ChildProcess, spawn } from 'node:child_process';
import { rmSync } from 'node:fs';

/**
 * No handler of ours runs when this process is killed or its thread is terminated, but its pipes close. So a shell
 * reads the server's latest process id from one, and acts when it ends. A dying server may still write, hence two tries.
 */
const SCRIPT = `
  while read -r line; do pid=$line; done
  [ -z "$pid" ] || kill -s "$1" "$pid"
  command -p rm -rf "$2" || { command -p sleep 1; command -p rm -rf "$2"; }`;

const atExit = new Set<() => void>();

function runAtExit(): void {
  for (const clear of atExit) clear();
}

export function guard(dir: string, signal: NodeJS.Signals) {
  let server: ChildProcess | undefined;
  // Detached, so that Ctrl-C does not reach it.
  const shell = spawn('/bin/sh', ['-c', SCRIPT, 'afterglow-guard', signal.replace('SIG', ''), dir], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  shell.unref();
  // Where there is no such shell, as on Windows, the exit handler has to do.
  shell.on('error', () => {}).stdin?.on('error', () => {});

  function clear(): void {
    server?.kill(signal);
    rmSync(dir, { recursive: true, force: true, maxRetries: 3 });
    shell.kill('SIGKILL');
    atExit.delete(clear);
    if (atExit.size === 0) process.off('exit', runAtExit);
  }
  if (atExit.size === 0) process.on('exit', runAtExit);
  atExit.add(clear);

  return {
    watch(child: ChildProcess): void {
      server = child;
      shell.stdin?.write(`${child.pid ?? ''}\n`);
      child.once('exit', () => shell.stdin?.write('\n')); // Its id may go to another process.
    },
    clear,
  };
}
