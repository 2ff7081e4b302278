// Bundles the pages with their libraries into dist/client, so that they need no network and no install.
import { readFile, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';

await build({
  absWorkingDir: import.meta.dirname,
  entryPoints: ['client/app.tsx', 'client/app.css', 'client/index.html', 'client/icon.svg'],
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'dist/client',
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2023',
  legalComments: 'none',
});

// Their licences must travel with their code. Each library's entry point is one folder down.
const { resolve } = createRequire(import.meta.url);
const notices = ['preact', '@dagrejs/dagre', '@dagrejs/graphlib'].map(
  async (name) => `${name}\n\n${await readFile(join(dirname(resolve(name)), '../LICENSE'), 'utf8')}`,
);
await writeFile(join(import.meta.dirname, 'dist/client/LICENSES.txt'), (await Promise.all(notices)).join('\n\n'));
