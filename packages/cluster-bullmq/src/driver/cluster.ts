import { AfterglowError, type Runtime, type StoreBackend } from '@afterglow/core';
import { checkOptions } from '@afterglow/core/backend';
import { checkInteger, MAX_TIMER_MS } from '@afterglow/core/internal';
import { withAddress } from '../address.js';
import { openClusterRedis } from '../default-exchange.js';
import { currentProject, installationOf, projectAt } from '../installation.js';
import { CONNECTION_OPTIONS, type ConnectionOptions, readConnection } from '../settings.js';
import { openThreadedPubSub } from '../transport/threaded-pub-sub.js';
import { ClusterRun } from './cluster-run.js';

/** The options of `bullmqCluster`. */
export interface ClusterOptions extends ConnectionOptions {
  /**
   * The store through which the machines exchange shuffle output, broadcasts and large results. All of them must be
   * able to reach it. By default it is the cluster's own Redis.
   */
  exchange?: StoreBackend;
  /** How long an action waits while there is no worker, before it fails. The default is 30 seconds. */
  graceMs?: number;
  /**
   * The application's folder. By default, it is the working directory or the nearest folder above it that has a
   * `package.json`.
   */
  root?: string;
}

/**
 * Makes a cluster, for the option `executors` of `createContext`. Tasks then run in the processes that were started
 * with `afterglow worker` or `startWorker`, which find the driver through Redis.
 */
export function bullmqCluster(options: ClusterOptions): Runtime {
  checkOptions('bullmqCluster', options, [...CONNECTION_OPTIONS, 'exchange', 'graceMs', 'root']);
  const connection = readConnection(options);
  const { exchange = redisExchange(connection.url, connection.location), graceMs = 30_000, root } = options;
  checkInteger('graceMs', graceMs, 1, MAX_TIMER_MS);
  if (typeof exchange?.open !== 'function' || !exchange.shared) {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      "bullmqCluster's exchange must be a store that all machines share, such as redisStore() or s3Store().",
    );
  }
  const project = root === undefined ? currentProject() : projectAt(root);

  const runtime: Runtime = {
    name: 'bullmq',
    exchange,
    async start(application, listener, backends) {
      const parts = { connection, graceMs, application, listener, backends: backends() };
      let run: ClusterRun | undefined;
      const pubSub = await openThreadedPubSub(connection, {
        leaseLost: () => run?.abortAll("the driver's lease ran out, as it was frozen or could not reach Redis"),
        warn: listener.warn,
      });
      try {
        const store = await exchange.open({ appId: application.appId, executorId: 'cluster' });
        run = new ClusterRun({ ...parts, installation: installationOf(project), pubSub, exchange: store });
        await run.start();
        return run;
      } catch (error) {
        await (run ? run.stop() : pubSub.close());
        throw error;
      }
    },
  };
  const { url, name } = connection;
  return withAddress(runtime, { url, name, root: root === undefined ? undefined : project.folder });
}

function redisExchange(url: string, location: string): StoreBackend {
  return { name: 'redis', shared: true, durable: false, location, open: (site) => openClusterRedis(url, site) };
}
