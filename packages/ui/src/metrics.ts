// Prometheus's text format. A client library would add only a registry, and the run already keeps every figure.
import type { LiveRun } from '@afterglow/core/internal';
import type { Reply } from './replies.js';

type Labels = Record<string, string | number>;
type Sample = [value: number, labels?: Labels];
/** A counter's name ends in `_total`. Any other is a gauge. */
type Metric = [name: string, help: string, samples: Sample[]];

const ENDINGS = ['succeeded', 'failed', 'cancelled'];

export function metricsReply(run: LiveRun): Reply {
  const body = [...ofWork(run), ...ofStorage(run), ...ofReuse(run), ...ofStores(run)].map(textOf).join('');
  return { status: 200, type: 'text/plain; version=0.0.4', body };
}

function ofWork({ monitor: { totals, jobs, executors } }: LiveRun): Metric[] {
  const { metrics } = totals;
  const byStatus = (counts: Partial<Record<string, number>>, ...more: string[]): Sample[] =>
    [...ENDINGS, ...more].map((status) => [counts[status] ?? 0, { status }]);
  const { live } = executors;
  return [
    ['jobs_total', 'Jobs that have ended', byStatus(totals.jobs)],
    ['stages_total', 'Stages that have ended', byStatus(totals.stages, 'skipped')],
    ['tasks_total', 'Attempts of tasks that have ended', byStatus(totals.tasks)],
    ['running_jobs', 'Jobs that are running', [[jobs.all.filter(({ status }) => status === 'running').length]]],
    ['running_tasks', 'Tasks that are running', [[live.reduce((sum, { activeTasks }) => sum + activeTasks, 0)]]],
    ['task_seconds_total', 'Time that tasks have taken', [[totals.taskTimeMs / 1000]]],
    ['input_bytes_total', 'Bytes read from files, caches and checkpoints', [[metrics.inputBytes]]],
    ['input_records_total', 'Records read from sources, caches and checkpoints', [[metrics.inputRecords]]],
    ['shuffle_read_bytes_total', 'Bytes read from shuffles', [[metrics.shuffleReadBytes]]],
    ['shuffle_write_bytes_total', 'Bytes written to shuffles', [[metrics.shuffleWriteBytes]]],
    ['spilled_bytes_total', 'Bytes written to disk for want of memory', [[metrics.spilledBytes]]],
    ['calls_total', 'First attempts of mapAsync and mapBatches', [[metrics.calls]]],
    ['call_retries_total', 'Retries of mapAsync and mapBatches', [[metrics.callRetries]]],
    ['call_failures_total', 'Calls that failed for good', [[metrics.callFailures]]],
    ['executors', 'Executors that are alive', [[live.length]]],
    ['executors_lost_total', 'Executors that were lost', [[totals.lostExecutors]]],
    ['warnings_total', 'Warnings', [...totals.warnings].map(([code, count]) => [count, { code }])],
  ];
}

function ofStorage({ monitor: { totals, executors } }: LiveRun): Metric[] {
  const byExecutor = (field: 'memUsed' | 'maxMem' | 'diskUsed'): Sample[] =>
    executors.live.map((each) => [each[field], { executor: each.blockManagerId.executorId }]);
  return [
    ['cache_hits_total', 'Partitions of persisted RDDs that were found stored', [[totals.metrics.cacheHits]]],
    ['cache_misses_total', 'Partitions of persisted RDDs that were not found stored', [[totals.metrics.cacheMisses]]],
    ['evictions_total', 'Blocks pushed out for want of room', [[totals.evictions]]],
    ['memory_used_bytes', 'Memory that blocks and shuffle output take', byExecutor('memUsed')],
    ['memory_budget_bytes', 'Memory that blocks and shuffle output may take', byExecutor('maxMem')],
    ['disk_used_bytes', 'Disk space that blocks and shuffle output take', byExecutor('diskUsed')],
  ];
}

/** Gauges, since a partition that turns out to be damaged is taken off again. */
function ofReuse({ monitor }: LiveRun): Metric[] {
  const used = monitor.reuse.all.filter(({ figures }) => figures.total > 0);
  const byName = (field: 'reused' | 'timeSavedMs' | 'callsSaved', unit = 1): Sample[] =>
    used.map(({ kind, name, location, figures }) => [figures[field] / unit, { kind, name, location }]);
  return [
    ['reused', "Partitions, a memo's records or a loop's rounds that were reused", byName('reused')],
    ['reuse_saved_seconds', 'Time that reuse has saved', byName('timeSavedMs', 1000)],
    ['reuse_saved_calls', 'Calls that reuse has saved', byName('callsSaved')],
  ];
}

function ofStores(run: LiveRun): Metric[] {
  const byMethod = (field: 'calls' | 'bytes' | 'ms' | 'errors', unit = 1): Sample[] =>
    run
      .storeCalls()
      .map(({ store, backend, method, ...amounts }) => [amounts[field] / unit, { store, backend, method }]);
  return [
    ['store_calls_total', 'Calls to stores, by the driver and all executors', byMethod('calls')],
    ['store_bytes_total', 'Bytes that calls to stores wrote or read', byMethod('bytes')],
    ['store_seconds_total', 'Time spent waiting for calls to stores', byMethod('ms', 1000)],
    ['store_errors_total', 'Calls to stores that failed', byMethod('errors')],
  ];
}

function textOf([shortName, help, samples]: Metric): string {
  const name = `afterglow_${shortName}`;
  const lines = samples.map(([value, labels]) => `${name}${labels ? `{${labelsText(labels)}}` : ''} ${value}\n`);
  return `# HELP ${name} ${help}.\n# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n${lines.join('')}`;
}

function labelsText(labels: Labels): string {
  const escaped = (value: string | number): string => String(value).replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n');
  return Object.entries(labels)
    .map(([name, value]) => `${name}="${escaped(value)}"`)
    .join();
}
