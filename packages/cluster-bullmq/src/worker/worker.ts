import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { AfterglowError } from '@afterglow/core';
import { checkOptions } from '@afterglow/core/backend';
import {
  BoundedMap,
  checkInteger,
  defaultThreads,
  ignore,
  messageOf,
  type WorkerStores,
} from '@afterglow/core/internal';
import { setOwnRedisUrl } from '../default-exchange.js';
import { afterglowVersion, currentProject, type Project, projectAt } from '../installation.js';
import { type Answer, type Call, TOPICS } from '../protocol.js';
import { CONNECTION_OPTIONS, type ConnectionOptions, readConnection } from '../settings.js';
import { announce } from '../transport/announce.js';
import { watchUntilGone } from './driver-watch.js';
import { Session } from './session.js';

const MAX_THREADS = 1024;
const MAX_REMEMBERED_LINES = 1000;

/** The options of `startWorker`. */
export interface WorkerOptions extends ConnectionOptions {
  /**
   * How many executors this worker runs for each application. By default there is one for each core, or fewer if a
   * container limits CPU or memory.
   */
  threads?: number;
  /**
   * The folders that hold this machine's copies of the applications. By default, the worker serves the application that
   * the working directory is in.
   */
  roots?: string[];
  /**
   * Receives a line of text when the worker joins or leaves an application, and when Redis fails. By default nothing is
   * logged.
   */
  log?(line: string): void;
}

/** A running worker, from `startWorker`. */
export interface ClusterWorker {
  /**
   * Shuts the worker down. It takes no new tasks, lets the running ones end, frees what it holds and leaves the
   * cluster.
   */
  drain(): Promise<void>;
}

/**
 * Makes this process a worker of a cluster, as the command `afterglow worker` does. The process stays alive until you
 * call `drain`.
 */
export async function startWorker(options: WorkerOptions): Promise<ClusterWorker> {
  checkOptions('startWorker', options, [...CONNECTION_OPTIONS, 'threads', 'roots', 'log']);
  const connection = readConnection(options);
  const { threads = defaultThreads(), roots = [], log = ignore } = options;
  checkInteger('threads', threads, 1, MAX_THREADS);
  if (typeof log !== 'function') throw new AfterglowError('INVALID_ARGUMENT', 'log must be a function.');
  const projects = projectsAt(roots);
  const logOnce = withoutRepeats(log);
  const self: Answer = { workerId: randomUUID(), host: `${hostname()}:${process.pid}`, version: afterglowVersion() };
  const sessions = new Map<string, Session>();
  /** The applications whose line ended without a goodbye. */
  const watched = new Set<string>();
  let draining: Promise<void> | undefined;

  // A driver imports this file too, but loads BullMQ only on a thread.
  const { openRelayPubSub } = await import('../transport/relay-pub-sub.js');
  const pubSub = await openRelayPubSub(connection, {
    leaseLost() {
      for (const { line } of sessions.values()) line.abort("this worker's lease ran out");
    },
    warn: ({ message }) => log(message),
  });

  async function answer(call: Call): Promise<void> {
    const { appId, version } = call;
    if (sessions.has(appId)) return;
    if (draining || version !== self.version) return void (await pubSub.publish(TOPICS.driver(appId), self));
    const session = new Session({ appId, pubSub, connection, threads, projects, log, logOnce });
    sessions.set(appId, session);
    void session.ended.then((stores) => afterSession(call, stores));
    await session.line.listen();
    const drivers = await pubSub.publish(TOPICS.driver(appId), {
      ...self,
      lineId: session.lineId,
      leaseMs: connection.leaseMs,
    });
    if (drivers === 0) session.line.abort('the driver has gone');
  }

  /** Deletes a dead driver's shared blocks, since not every store expires them. A driver that comes back keeps them. */
  async function afterSession(call: Call, stores: WorkerStores | undefined): Promise<void> {
    const { appId } = call;
    sessions.delete(appId);
    if (watched.has(appId)) return;
    if (stores) {
      watched.add(appId);
      if (await watchUntilGone(pubSub, call, () => draining !== undefined)) await stores.clearShared();
      watched.delete(appId);
    }
    if (!sessions.has(appId)) setOwnRedisUrl(appId, undefined);
  }

  const onCall = (call: Call): void =>
    void answer(call).catch((error) => log(`Could not answer a driver: ${messageOf(error)}`));
  try {
    await announce(connection, async () => {
      const topics = [TOPICS.workers, TOPICS.worker(self.workerId)];
      await Promise.all(topics.map((topic) => pubSub.subscribe(topic, onCall)));
      await pubSub.publish(TOPICS.drivers, self.workerId);
    });
  } catch (error) {
    await pubSub.close();
    throw error;
  }
  log(`Worker ${self.host} is ready at ${connection.location}, with ${threads} thread${threads === 1 ? '' : 's'}`);

  return {
    drain() {
      draining ??= Promise.all([...sessions.values()].map((session) => session.drain())).then(pubSub.close);
      return draining;
    },
  };
}

function withoutRepeats(log: (line: string) => void): (line: string) => void {
  const said = new BoundedMap<string, true>(MAX_REMEMBERED_LINES);
  return (line) => {
    if (said.has(line)) return;
    said.set(line, true);
    log(line);
  };
}

/** With no roots, the current project counts only if it has a name, since applications are matched by name. */
function projectsAt(roots: string[]): Project[] {
  if (!Array.isArray(roots)) throw new AfterglowError('INVALID_ARGUMENT', 'roots must be an array of folders.');
  return roots.length > 0 ? roots.map(projectAt) : [currentProject()].filter(({ name }) => name !== undefined);
}
