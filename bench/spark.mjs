// Afterglow beside Spark and then DuckDB, on two cores.
// Needs Java 17, and `spark-submit` on the PATH or micromamba to install it.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DATA_FOLDER, linksFile, logFile, pointsFile, proseFile } from './data.mjs';
import { run as besideDuckDb } from './duckdb.mjs';
import { agree, atLeast, geometricMean, inNewProcess } from './measure.mjs';
import { chartOf } from './spark/chart.mjs';

const SETTINGS = [
  'spark.ui.enabled=false',
  'spark.ui.showConsoleProgress=false',
  'spark.serializer=org.apache.spark.serializer.KryoSerializer',
];

function pathWithSpark() {
  if (!spawnSync('spark-submit', ['--version']).error) return process.env.PATH;
  const prefix = join(DATA_FOLDER, 'spark');
  if (!existsSync(prefix))
    execFileSync('micromamba', [
      'create',
      '--yes',
      '--quiet',
      '--prefix',
      prefix,
      '--channel',
      'conda-forge',
      'pyspark=4.1.2',
    ]);
  return join(prefix, 'bin') + delimiter + process.env.PATH;
}

function runSpark(inputs) {
  const script = fileURLToPath(new URL('spark/workloads.scala', import.meta.url));
  const jar = join(inputs.CHECKPOINTS, 'workloads.jar');
  const env = {
    ...process.env,
    ...inputs,
    PATH: pathWithSpark(),
    SPARK_LOCAL_IP: '127.0.0.1',
    SPARK_LOCAL_HOSTNAME: 'localhost',
  };
  const options = {
    env,
    cwd: inputs.CHECKPOINTS,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe'],
    maxBuffer: 2 ** 28,
  };
  // In Spark's shell, each record would also hold the shell's own objects, and be larger and slower for it.
  execFileSync('spark-class', ['scala.tools.nsc.Main', '-usejavacp', '-d', jar, script], options);
  const machine = ['--master', 'local[2]', '--driver-memory', '8g'];
  const settings = SETTINGS.flatMap((setting) => ['--conf', setting]);
  const output = execFileSync('spark-submit', [...machine, ...settings, '--class', 'Workloads', jar], options);
  const lines = (kind) =>
    output
      .split('\n')
      .filter((line) => line.startsWith(kind))
      .map((line) => line.split('\t').slice(1));
  if (lines('RESULT').length === 0) throw new Error(`Spark gave no results:\n${output}`);
  return {
    results: Object.fromEntries(lines('RESULT').map(([name, ms, answer]) => [name, { ms: Number(ms), answer }])),
    sizes: Object.fromEntries(lines('SIZE')),
  };
}

export async function run({ scale }) {
  const inputs = {
    LOG: logFile(2e6 * scale),
    PROSE: proseFile(Math.ceil(80 * scale)),
    POINTS: pointsFile(1e6 * scale),
    LINKS: linksFile(1e6 * scale),
    CHECKPOINTS: mkdtempSync(join(tmpdir(), 'checkpoints-')),
  };
  const ours = inNewProcess(new URL('spark/workloads.mjs', import.meta.url), 'runWorkloads', inputs).result;
  const theirs = runSpark(inputs);
  rmSync(inputs.CHECKPOINTS, { recursive: true });

  const ratios = Object.entries(ours.results).map(([name, result]) => {
    agree(result, theirs.results[name]);
    return {
      name,
      value: theirs.results[name].ms / result.ms,
      times: `${Math.round(result.ms)} ms against ${Math.round(theirs.results[name].ms)}`,
    };
  });
  const values = ratios.map(({ value }) => value);
  writeFileSync(join(DATA_FOLDER, 'against-spark.svg'), chartOf(ratios));
  return [
    ...ratios.map(({ name, value, times }) => ({ name: `${name}: ${times}`, value, unit: '×' })),
    atLeast('Times as fast as Spark: the geometric mean', geometricMean(values), '×', 4.5),
    atLeast('The worst workload', Math.min(...values), '×', 1.5),
    {
      name: "The serialized log, as a share of Spark's",
      value: (100 * ours.sizes.MEMORY_ONLY_SER) / theirs.sizes.MEMORY_ONLY_SER,
      unit: '%',
    },
    ...besideDuckDb({ scale }),
  ];
}
