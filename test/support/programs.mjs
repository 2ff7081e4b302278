import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { newFolder } from './files.mjs';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A folder outside the repository, in which the packages resolve as installed ones would. */
export function newProject(files = {}, packages = []) {
  const folder = newFolder(files);
  mkdirSync(join(folder, 'node_modules'), { recursive: true });
  symlinkSync(ROOT, join(folder, 'node_modules', 'afterglow-rdd'));
  for (const name of ['@afterglow', '@types', 'picomatch', ...packages])
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  return folder;
}

export function cloneOf(project) {
  const clone = newFolder();
  cpSync(project, clone, { recursive: true, verbatimSymlinks: true });
  return clone;
}

/** Starts Node. `ended` gives its exit code or signal, and all that it printed. */
export function startNode(cwd, args, env = {}, node = process.execPath) {
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('VITEST'));
  const child = spawn(node, args, { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => (output[name] += chunk));
  onTestFinished(() => child.kill('SIGKILL'));
  return { child, output, ended: once(child, 'close').then(([code, signal]) => ({ code, signal, ...output })) };
}

/** What a program prints, if it succeeds. */
export async function runNode(cwd, args, env, node) {
  const { code, stdout, stderr } = await startNode(cwd, args, env, node).ended;
  if (code !== 0) throw new Error(`node ${args.join(' ')} ended with ${code}:\n${stdout}${stderr}`);
  return { stdout, stderr };
}

/** The JSON that a program prints last. */
export async function resultOf(cwd, args, env) {
  return JSON.parse((await runNode(cwd, args, env)).stdout.trim().split('\n').at(-1));
}
