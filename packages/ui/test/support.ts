import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ContextOptions, createContext } from 'afterglow-rdd';
import { onTestFinished } from 'vitest';

export async function startContext(options: ContextOptions = {}) {
  const sc = await createContext({ executors: 2, ui: { port: 0 }, onWarning() {}, ...options });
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

/** The samples at `/metrics`, by their names and labels, without `afterglow_`. */
export async function metricsOf({ uiUrl }: { uiUrl?: string }): Promise<Record<string, number>> {
  const text = await (await fetch(`${uiUrl}/metrics`)).text();
  return Object.fromEntries([...text.matchAll(/^afterglow_(.+) (\S+)$/gm)].map(([, name, value]) => [name, +value]));
}
