import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';

export const site = { appId: 'app', executorId: '0' };

/** Starts a program that has `diskStore`, `dir` and `chunks()` at hand. `ready` resolves at its first output. */
export function startProgram(dir: string, body: string) {
  const prelude = `
    import { diskStore } from '@afterglow/store-disk';
    const dir = ${JSON.stringify(dir)};
    async function* chunks() { yield Buffer.from('content'); }`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', prelude + body], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (data) => {
    output += data;
  });
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, output }));
  return { child, ended, ready: once(child.stdout, 'data') };
}
