import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { AfterglowError } from '../support/errors.js';
import { CORE_FOLDER } from './core-folder.js';

export const otherRuntime = process.versions.bun ? 'Bun' : process.versions.deno ? 'Deno' : undefined;

/** Throws if this is not Node, or if Afterglow is not running from its own files. */
export function checkHost(): void {
  if (otherRuntime) {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      `Afterglow cannot run under ${otherRuntime}: it reads the variables of your functions through Node's inspector. ` +
        'Run the program with Node 20.19 or later, as in "node main.js" or "npx tsx main.ts".',
    );
  }
  if (isBundled()) {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      'Afterglow was bundled into your program, but its executors have to load it from its own files. Leave it out ' +
        'of the bundle, and install it where the program runs. With esbuild, pass --packages=external or ' +
        '--external:afterglow-rdd, and "--external:@afterglow/*" if you import those packages.',
    );
  }
}

function isBundled(): boolean {
  try {
    return JSON.parse(readFileSync(join(CORE_FOLDER, '..', 'package.json'), 'utf8')).name !== '@afterglow/core';
  } catch {
    return true;
  }
}
