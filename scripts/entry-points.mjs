import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './run.mjs';

/** Each public entry point: the `specifier` that users import, its package's `folder`, and its `types` file in there. */
export const publicEntryPoints = [
  root,
  ...readdirSync(join(root, 'packages')).map((name) => join(root, 'packages', name)),
]
  .filter((folder) => existsSync(join(folder, 'package.json')))
  .flatMap((folder) => {
    const { name, exports } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    return Object.entries(exports)
      .filter(([subpath]) => subpath !== './internal')
      .map(([subpath, { types }]) => ({ specifier: name + subpath.slice(1), folder, types }));
  });
