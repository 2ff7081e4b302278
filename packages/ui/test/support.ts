import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ContextOptions, createContext } from 'afterglow-rdd';
import { onTestFinished } from 'vitest';

export async function startContext(options: ContextOptions = {}) {
  const sc = await createContext({ executors: 2, ui: { port: 0 }, ...options });
  onTestFinished(() => sc.stop());
  return sc;
}

export function tempFolder(): string {
  const dir = mkdtempSync(join(tmpdir(), 'web-ui-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** 3,000 lines of 16 bytes: 48,000 bytes, or 46.9 KiB. */
export function linesFile(): string {
  const path = join(tempFolder(), 'lines.txt');
  writeFileSync(path, Array.from({ length: 3000 }, (_, index) => `${String(index).padStart(15, '0')}\n`).join(''));
  return path;
}
