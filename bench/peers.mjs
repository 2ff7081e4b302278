// Packages that only a benchmark needs are installed on first use, beside its inputs.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { DATA_FOLDER } from './data.mjs';

/** A `require` that finds these packages. */
export function installed(name, packages) {
  const folder = join(DATA_FOLDER, name);
  if (!existsSync(join(folder, 'package-lock.json'))) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'package.json'), '{}');
    execFileSync('npm', ['install', '--silent', ...packages], { cwd: folder, stdio: ['ignore', 2, 2] });
  }
  return createRequire(join(folder, 'package.json'));
}
