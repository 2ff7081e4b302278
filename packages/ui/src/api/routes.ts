import type { Shown } from './shown.js';
import type { Application, CacheSummary, RunStatus } from './types.js';
import { jobDetails, jobSummary, stageDetails, stageSummary } from './views.js';

const ROUTES: Record<string, (shown: Shown, id: number) => unknown> = {
  application: ({ run: { appName, appId } }): Application => ({ appName, appId }),
  status: ({ run: { appName, appId, monitor }, log }): RunStatus => ({
    appName,
    appId,
    revision: monitor.revision,
    completedTasks: monitor.totals.tasks.succeeded ?? 0,
    isBusy: log?.isRunning !== false && monitor.jobs.all.some(({ status }) => status === 'running'),
    log,
  }),
  jobs: (shown) => shown.run.monitor.jobs.all.map((job) => jobSummary(shown, job)),
  'jobs/:id': (shown, id) => {
    const job = shown.run.monitor.jobs.job(id);
    return job && jobDetails(shown, job);
  },
  stages: (shown) => shown.run.monitor.jobs.all.flatMap((job) => job.stages.map((stage) => stageSummary(shown, stage))),
  'stages/:id': (shown, id) => {
    const stage = shown.run.monitor.jobs.stage(id);
    return stage && stageDetails(shown, stage);
  },
  storage: ({ run }): CacheSummary[] => run.caches().map(({ blocks: _, ...summary }) => summary),
  'storage/:id': ({ run }, id) => run.caches().find((each) => each.id === id),
  advice: ({ run }) => run.advice(),
  reuse: ({ run }) => run.monitor.reuse.all,
  executors: ({ run }) => run.monitor.executors.live,
  'lost-executors': ({ run }) => run.monitor.executors.lost,
  warnings: ({ run }) => run.monitor.warnings,
};

/** The value at a path under `/api/v1/`, or `undefined` if there is none. */
export function answerApi(shown: Shown, path: string): unknown {
  const [, name = '', id] = /^([a-z-]+)(?:\/(\d+))?\/?$/.exec(path) ?? [];
  const route = id === undefined ? name : `${name}/:id`;
  return Object.hasOwn(ROUTES, route) ? ROUTES[route](shown, Number(id)) : undefined;
}
