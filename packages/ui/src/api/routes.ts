import type { Context } from '@afterglow/core';
import type { Application, CacheSummary } from './types.js';
import { cacheDetails, jobDetails, jobSummary, stageDetails, stageSummary } from './views.js';

const ROUTES: Record<string, (sc: Context, id: number) => unknown> = {
  application: ({ appName, appId }): Application => ({ appName, appId }),
  jobs: (sc) => sc.getJobs().map(jobSummary),
  'jobs/:id': (sc, id) => {
    const job = sc.getJobs().find((each) => each.id === id);
    return job && jobDetails(job);
  },
  stages: (sc) => sc.getJobs().flatMap((job) => job.stages.map((stage) => stageSummary(job.id, stage))),
  'stages/:id': (sc, id) => {
    for (const job of sc.getJobs()) {
      const stage = job.stages.find((each) => each.id === id);
      if (stage) return stageDetails(job.id, stage);
    }
    return undefined;
  },
  storage: (sc): CacheSummary[] =>
    sc
      .getRDDStorageDetails()
      .map(cacheDetails)
      .map(({ blocks: _, ...summary }) => summary),
  'storage/:id': (sc, id) => {
    const rdd = sc.getRDDStorageDetails().find((each) => each.id === id);
    return rdd && cacheDetails(rdd);
  },
  advice: (sc) => sc.getCacheAdvice(),
  executors: (sc) => sc.getExecutorDetails(),
};

/** The value at a path under `/api/v1/`, or `undefined` if there is none. */
export function answerApi(sc: Context, path: string): unknown {
  const [, name = '', id] = /^([a-z]+)(?:\/(\d+))?\/?$/.exec(path) ?? [];
  const route = id === undefined ? name : `${name}/:id`;
  return Object.hasOwn(ROUTES, route) ? ROUTES[route](sc, Number(id)) : undefined;
}
