// npm run bench [-- SUITE…] [--scale N]. Each suite runs in a process of its own, and prints a table.
import { parseArgs } from 'node:util';
import { inNewProcess } from './measure.mjs';

const SUITES = [
  'caching',
  'tiers',
  'eviction',
  'overhead',
  'growth',
  'records',
  'design',
  'checkpoints',
  'layers',
  'reuse',
  'memo',
  'files',
  'parquet',
  'memory',
  'remote-stores',
  'cluster',
  'ui',
];
/** Run only when named: they compare with other engines, and `spark` installs its own. It runs `duckdb` too. */
const OPTIONAL = ['spark', 'duckdb'];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { scale: { type: 'string', default: '1' } },
});
const unknown = positionals.find((name) => ![...SUITES, ...OPTIONAL].includes(name));
if (unknown) {
  console.error(`There is no suite "${unknown}". Choose from: ${[...SUITES, ...OPTIONAL].join(', ')}.`);
  process.exit(2);
}

process.env.AWS_EC2_METADATA_DISABLED = 'true';
const missed = [];
for (const suite of positionals.length > 0 ? positionals : SUITES) {
  console.log(`\n${suite}`);
  const { result: rows } = inNewProcess(new URL(`${suite}.mjs`, import.meta.url), 'run', {
    scale: Number(values.scale),
  });
  for (const { name, value, unit, target, met } of rows) {
    const figure = Number(value.toPrecision(3)).toLocaleString('en');
    console.log(
      `  ${name.padEnd(64)}${figure.padStart(9)} ${unit.padEnd(8)}${target === undefined ? '' : `${met ? 'met' : 'MISSED'}: ${target}`}`,
    );
    if (met === false) missed.push(name);
  }
}
console.log(missed.length === 0 ? '\nEvery target was met.' : `\nMissed: ${missed.join('; ')}`);
