// Installs, builds and type-checks, lints, and runs the tests. Arguments go to Vitest.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run } from './run.mjs';

if (!run('node scripts/build.mjs')) {
  console.log('0 passed, 1 failed');
  process.exit(1);
}
const isLinted = run('biome check --error-on-warnings');

const folder = mkdtempSync(join(tmpdir(), 'test-report-'));
const report = join(folder, 'report.json');
const filters = process.argv.slice(2).map((argument) => JSON.stringify(argument));
const hasPassed = run(
  `vitest run --reporter=default --reporter=json --outputFile.json="${report}" ${filters.join(' ')}`,
);
const { numPassedTests, numFailedTests } = JSON.parse(readFileSync(report, 'utf8'));
rmSync(folder, { recursive: true });

const failed = Math.max(numFailedTests, hasPassed ? 0 : 1) + (isLinted ? 0 : 1);
console.log(`${numPassedTests} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
