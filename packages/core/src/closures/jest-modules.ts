// Under Jest, `createRequire` resolves as the test does, with its moduleNameMapper.
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { isInProject, packageOfFile } from './scripts.js';

/** The specifier by which Node finds the package that Jest gave to `from`, or `undefined` for a module of the project. */
export function packageSpecifier(specifier: string, from: string): string | undefined {
  const require = createRequire(from);
  const name = /^(?:@[^/]+\/)?\w[^/]*/.exec(specifier)?.[0];
  const isInstalled = name && require.resolve.paths(`${name}/`)?.some((folder) => existsSync(join(folder, name)));
  let file: string;
  try {
    file = require.resolve(specifier);
  } catch {
    // A package may export nothing to `require`.
    return isInstalled ? specifier : undefined;
  }
  if (isInProject(file)) return undefined;
  return isInstalled && (packageOfFile(file) ?? name) === name ? specifier : file;
}
