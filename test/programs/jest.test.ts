// Runs the tests in jest-project, which make the assertions about jobs.
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newProject, ROOT, runNode } from '../support/programs.mjs';

const JEST = join(ROOT, 'node_modules/jest/bin/jest.js');
const FIXTURE = join(ROOT, 'test/programs/jest-project');
const ESM = ['--experimental-vm-modules', JEST];
const PACKAGES = ['@babel', '@swc', 'acorn', 'eslint-scope', 'lodash', 'lru-cache', 'signal-exit', 'zod'];

function newJestProject(extension, { jest, ...manifest }, otherFiles = {}) {
  const sources = readdirSync(FIXTURE).map((name) => [
    name.replace(/js$/, extension),
    readFileSync(join(FIXTURE, name), 'utf8'),
  ]);
  const moduleNameMapper = { '^rates$': `<rootDir>/rates.${extension}`, '^(\\./\\w+)\\.js$': '$1' };
  const settings = { moduleNameMapper, cacheDirectory: '<rootDir>/cache', testTimeout: 100_000, ...jest };
  const files = { ...Object.fromEntries(sources), 'package.json': JSON.stringify({ ...manifest, jest: settings }) };
  return newProject({ ...files, ...otherFiles }, PACKAGES);
}

/** Replaces the links to Afterglow with copies, laid out as npm installs them. */
function install(project) {
  const copy = (from, to) => {
    for (const part of ['package.json', 'dist'])
      cpSync(join(from, part), join(to, part), { recursive: true, filter: (path) => !path.endsWith('.d.ts') });
  };
  const installed = join(project, 'node_modules/afterglow-rdd');
  for (const name of ['afterglow-rdd', '@afterglow']) rmSync(join(project, 'node_modules', name));
  copy(ROOT, installed);
  for (const name of ['core', 'checkpoint', 'store-disk', 'store-memory'])
    copy(join(ROOT, 'packages', name), join(installed, 'node_modules/@afterglow', name));
  return project;
}

/** The number of tests that passed. Jest has to succeed, and to end by itself. */
async function passedIn(project, args) {
  const { stdout, stderr } = await runNode(project, [...args, '--json']);
  expect(stderr).not.toMatch(/torn down|failed to exit/);
  return JSON.parse(stdout).numPassedTests;
}

test("jobs run in Jest's ESM mode, and a second run reuses their checkpoints and memos", async () => {
  const project = install(newJestProject('js', { type: 'module', jest: { transform: {} } }));
  const journal = () => readFileSync(join(project, 'journal'), 'utf8').trim().split('\n').sort();
  const once = ['checkpoint 1', 'checkpoint inline', 'memo 1', 'memo inline'];
  expect(await passedIn(project, [...ESM, '--maxWorkers=2'])).toBe(22);
  expect(journal()).toEqual(once);
  expect(await passedIn(project, [...ESM, '--runInBand', '-t', 'named checkpoint'])).toBe(2);
  expect(journal()).toEqual(once);
});

test('TypeScript runs with coverage, which counts what an inline executor calls', async () => {
  const jest = {
    extensionsToTreatAsEsm: ['.ts'],
    transform: { '\\.ts$': ['babel-jest', { presets: ['@babel/preset-typescript'] }] },
    collectCoverageFrom: ['helper.ts'],
    coverageReporters: ['json-summary'],
  };
  const project = newJestProject('ts', { type: 'module', jest }, { 'rates.ts': 'export const rate: number = 2;' });
  expect(await passedIn(project, [...ESM, '--runInBand', '--coverage', '-t', 'helpers|file and line'])).toBe(4);
  const { total } = JSON.parse(readFileSync(join(project, 'coverage/coverage-summary.json'), 'utf8'));
  expect(total.functions).toMatchObject({ total: 4, covered: 2 });
});

test('CommonJS tests run if Jest compiles Afterglow too', async () => {
  const jest = { transformIgnorePatterns: ['/node_modules/(?!afterglow-rdd/|@afterglow/|@exodus/)'] };
  // What @babel/preset-env does for Node: it compiles modules, and switches on the compiling of import().
  const babel = `const dynamicImport = ({ version }) => ({
      pre() { this.file.set('@babel/plugin-proposal-dynamic-import', version); },
    });
    module.exports = { plugins: [dynamicImport, '@babel/plugin-transform-modules-commonjs'] };`;
  const project = install(newJestProject('js', { jest }, { 'babel.config.js': babel }));
  expect(await passedIn(project, [JEST, 'threads'])).toBe(11);
});
