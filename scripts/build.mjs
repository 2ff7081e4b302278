// Installs the dependencies if they are missing or out of date, then builds every package.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './run.mjs';

const modified = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const isInstalled = modified('node_modules/.package-lock.json') >= modified('package-lock.json');

// npm has just installed them if it is running `prepare`.
if (!isInstalled && process.env.npm_lifecycle_event !== 'prepare') {
  console.log('Installing dependencies…');
  if (!run('npm ci --include=dev --ignore-scripts', { quiet: true })) process.exit(1);
}
if (!run('turbo run build', { quiet: true }) || !run('tsc')) process.exit(1);
