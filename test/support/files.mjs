import { appendFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { writeFiles } from './disk.mjs';

export { filesIn, flipByte, writeFiles } from './disk.mjs';

/** A folder with these files in it, removed when the test ends. */
export function newFolder(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  writeFiles(folder, files);
  return folder;
}

/** Records what really ran, in a file, so that it does not rely on the engine's own accounting. */
export function newJournal() {
  const path = join(newFolder({ journal: '' }), 'journal');
  const read = () => readFileSync(path, 'utf8').split('\n').filter(Boolean);
  return {
    path,
    /** For use in tasks. Returns its argument. */
    note: (value) => {
      appendFileSync(path, `${value}\n`);
      return value;
    },
    read,
    /** For use in tasks, to put things in an order that no timing can change. */
    waitFor: async (entry) => {
      while (!read().includes(entry)) await setTimeout(10);
    },
    /** The entries since the last call, in order of value. */
    take() {
      const entries = read();
      writeFileSync(path, '');
      return entries.sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
    },
  };
}
