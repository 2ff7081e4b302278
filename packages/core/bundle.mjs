// Writes core's JavaScript as a few files, since Node takes about a millisecond to load each one. tsc adds the types.
import { rmSync } from 'node:fs';
import { build } from 'esbuild';

const common = {
  bundle: true,
  platform: 'node',
  format: 'esm',
  target: 'node20',
  packages: 'external',
  outdir: 'dist',
  // Every thread parses this code as it starts. Names stay, for stack traces.
  minifyWhitespace: true,
  lineLimit: 120,
};

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  build({
    ...common,
    entryPoints: ['src/index.ts', 'src/backend.ts', 'src/internal.ts', 'src/formats/importable.ts'],
    splitting: true,
  }),
  build({ ...common, entryPoints: ['src/runtime/thread-main.ts'] }),
]);
