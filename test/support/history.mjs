import { join } from 'node:path';
import { expect } from 'vitest';
import { ROOT, startNode } from './programs.mjs';

/** Runs `afterglow history`. `api(path)` asks about the folder, and `api(path, file)` about one run. */
export async function startHistory(...args) {
  const command = startNode(ROOT, [join(ROOT, 'dist/bin.js'), 'history', '--port', '0', ...args]);
  await expect.poll(() => command.output.stdout + command.output.stderr).toContain('Ctrl-C');
  const [uiUrl] = /http:\S+/.exec(command.output.stdout);
  const api = async (path, file) =>
    (await fetch(`${uiUrl}${file ? `/runs/${encodeURIComponent(file)}` : ''}/api/v1/${path}`)).json();
  return { ...command, uiUrl, api };
}
