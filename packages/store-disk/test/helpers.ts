import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

export const site = { appId: 'app', executorId: '0' };

export function tempFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'store-disk-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function filesIn(folder: string): string[] {
  const names = readdirSync(folder, { recursive: true }) as string[];
  return names.filter((name) => statSync(join(folder, name)).isFile()).sort();
}

export async function* chunksOf(...parts: (string | Uint8Array)[]): AsyncGenerator<Uint8Array> {
  for (const part of parts) yield Buffer.from(part);
}

export async function collect<T>(items: AsyncIterable<T> | undefined): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items ?? []) all.push(item);
  return all;
}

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
