import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';

export function filesIn(folder) {
  const paths = existsSync(folder) ? readdirSync(folder, { recursive: true }).map((name) => join(folder, name)) : [];
  return paths.filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile()).sort();
}

/** The same files, relative to `folder`. */
export const fileNamesIn = (folder) => filesIn(folder).map((path) => relative(folder, path));

export function flipByte(path, fraction = 0.5) {
  const bytes = readFileSync(path);
  bytes[Math.floor(bytes.length * fraction)] ^= 0xff;
  writeFileSync(path, bytes);
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}
