// Packing our packages, and projects in empty folders that install them.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { writeFiles } from '../support/disk.mjs';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const WORK = mkdtempSync(join(tmpdir(), 'install-'));

const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local)/.test(name)),
);

// With our scope pointed at an empty registry, any attempt to fetch one of our packages fails. A closed port would not
// do: npm asks about each optional peer, and would retry for a minute.
const emptyRegistry = createServer((_, response) => response.writeHead(404, { connection: 'close' }).end()).unref();
await once(emptyRegistry.listen(0, '127.0.0.1'), 'listening');
const NPMRC = `@afterglow:registry=http://127.0.0.1:${emptyRegistry.address().port}/
audit=false
fund=false
update-notifier=false
`;
const TSCONFIG = { compilerOptions: { module: 'nodenext', target: 'es2022', strict: true, noEmit: true } };

export const tool = (name) => join(ROOT, 'node_modules', '.bin', name);

/** Resolves to what the command printed. If it fails, the error has `code`, `stdout` and `stderr`. */
export async function run(cwd, command, args, input) {
  const running = promisify(execFile)(command, args, { cwd, env, maxBuffer: 2 ** 28 });
  running.child.stdin.end(input);
  return (await running).stdout;
}

/** Resolves to the paths of the tarballs, by package name. */
export async function pack(folder, ...flags) {
  const printed = await run(folder, 'npm', [
    'pack',
    '--json',
    '--ignore-scripts',
    '--pack-destination',
    WORK,
    ...flags,
  ]);
  const tarballs = Object.values(JSON.parse(printed));
  const paths = tarballs.flatMap(({ files }) => files.map(({ path }) => path));
  const matching = (pattern) => paths.filter((path) => pattern.test(path));
  assert.deepEqual(matching(/^(node_modules\/@afterglow\/[^/]+\/)?(test|src|\.\.)\//), [], 'A tarball holds sources.');
  assert.deepEqual(matching(/\.(node|so|dylib|dll|exe)$/), [], "A tarball holds one platform's native binary.");
  return Object.fromEntries(tarballs.map(({ name, filename }) => [name, join(WORK, filename)]));
}

/** An empty project that installs with `manager`, which is npm or pnpm. */
export function newProject(manager) {
  const folder = mkdtempSync(join(WORK, `${manager}-`));
  const write = (files) => writeFiles(folder, files);
  write({ 'package.json': '{ "type": "module" }', '.npmrc': NPMRC, 'tsconfig.json': JSON.stringify(TSCONFIG) });
  return {
    folder,
    write,
    install: (...specs) =>
      manager === 'npm'
        ? run(folder, 'npm', ['install', ...specs])
        : run(folder, tool('pnpm'), ['add', '--store-dir', join(WORK, 'pnpm-store'), ...specs]),
    afterglow: (line, input) => run(folder, join(folder, 'node_modules/.bin/afterglow'), line.split(' '), input),
    /** Runs a program, and leaves its TypeScript for `checkTypes`. */
    runProgram(name, source, typed = source) {
      write({ [`${name}.js`]: source, [`${name}.ts`]: typed });
      return run(folder, process.execPath, [`${name}.js`]);
    },
    checkTypes: () => run(folder, tool('tsc'), []),
  };
}
