import { AfterglowError, type BlockStore } from '@afterglow/core';
import {
  type Application,
  deferred,
  type EngineWarning,
  ignore,
  type Parcel,
  type RunningRuntime,
  type RuntimeListener,
  settledWithin,
} from '@afterglow/core/internal';
import { afterglowVersion, type Installation } from '../installation.js';
import { type Answer, type Call, TOPICS } from '../protocol.js';
import { type Connection, tickMs } from '../settings.js';
import { announce } from '../transport/announce.js';
import { Attachments } from '../transport/attachments.js';
import type { ThreadedPubSub } from '../transport/threaded-pub-sub.js';
import { GracePeriod } from './grace-period.js';
import { RemoteWorker } from './remote-worker.js';

/** How long starting and stopping wait for a worker that holds a lease but may be dead. */
const ANSWER_MS = 5000;

export interface ClusterParts {
  connection: Connection;
  graceMs: number;
  application: Application;
  installation: Installation;
  backends: Parcel;
  listener: RuntimeListener;
  pubSub: ThreadedPubSub;
  exchange: BlockStore;
}

/** One application's use of the cluster: it finds workers, and says so when there are none. */
export class ClusterRun implements RunningRuntime {
  readonly #parts: ClusterParts;
  readonly #call: Call;
  readonly #attachments: Attachments;
  readonly #grace: GracePeriod;
  /** By line id. */
  readonly #workers = new Map<string, RemoteWorker>();
  /** A refused worker answers every call, but gets only one warning. */
  readonly #refusedHosts = new Set<string>();
  /** The latest refusal. It is cleared when executors come or go, since that worker may have left long ago. */
  #refusal: AfterglowError | undefined;
  /** Why an executor was lost as it started, if none has started since. */
  #failedStart: string | undefined;
  #onAnswered: (workerId: string) => void = ignore;
  #timer: NodeJS.Timeout | undefined;
  #calling = false;
  #joined = 0;
  #busy = false;
  #stopped = false;

  constructor(parts: ClusterParts) {
    const { application, connection, exchange, graceMs, listener } = parts;
    this.#parts = parts;
    this.#call = { appId: application.appId, version: afterglowVersion(), leaseMs: connection.leaseMs };
    this.#attachments = new Attachments(exchange, application.appId, connection.leaseMs);
    this.#grace = new GracePeriod(graceMs, () => listener.failJobs(this.#whyNoWorker()));
  }

  /** Resolves once the workers that are already there have joined. */
  async start(): Promise<void> {
    const { pubSub, connection } = this.#parts;
    const answered = new Set<string>();
    const everyone = deferred();
    let expected = Number.POSITIVE_INFINITY;
    const count = (): void => void (answered.size >= expected && everyone.resolve());
    this.#onAnswered = (workerId) => {
      answered.add(workerId);
      count();
    };
    expected = await announce(connection, async () => {
      await Promise.all([
        pubSub.subscribe<Answer | null>(TOPICS.driver(this.#call.appId), (answer) => answer && this.#admit(answer)),
        pubSub.subscribe<string>(TOPICS.drivers, (id) => pubSub.publish(TOPICS.worker(id), this.#call).catch(ignore)),
      ]);
      return pubSub.publish(TOPICS.workers, this.#call);
    });
    count();
    this.#timer = setInterval(() => this.#callAgain(), tickMs(connection)).unref();
    await settledWithin(everyone.promise, ANSWER_MS);
    this.#onAnswered = ignore;
  }

  setBusy(busy: boolean): void {
    this.#busy = busy;
    this.#parts.pubSub.setBusy(busy);
    this.#watchForWorkers();
  }

  abortAll(reason: string): void {
    for (const worker of [...this.#workers.values()]) worker.abort(reason);
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    clearInterval(this.#timer);
    this.#watchForWorkers();
    await settledWithin(Promise.all([...this.#workers.values()].map((worker) => worker.release())), ANSWER_MS);
    this.abortAll('the application has stopped');
    await Promise.allSettled([this.#parts.pubSub.close(), this.#parts.exchange.close()]);
  }

  /** Skips its turn while the last call is pending, so that calls do not pile up during an outage. */
  async #callAgain(): Promise<void> {
    if (this.#calling) return;
    this.#calling = true;
    await this.#parts.pubSub.publish(TOPICS.workers, this.#call).catch(ignore);
    this.#calling = false;
  }

  #admit({ workerId, host, version, lineId, leaseMs }: Answer): void {
    if (version !== this.#call.version) {
      const message = `It has Afterglow ${version}, and the driver has ${this.#call.version}. Install the same version on both.`;
      this.#refuse(host, new AfterglowError('VERSION_MISMATCH', message));
    }
    if (lineId === undefined) this.#onAnswered(workerId);
    if (lineId === undefined || this.#stopped || this.#workers.has(lineId)) return;

    const { pubSub, connection, listener, application, backends, installation } = this.#parts;
    const worker: RemoteWorker = new RemoteWorker({
      pubSub,
      lineId,
      leaseMs: connection.leaseMs,
      workerLeaseMs: leaseMs,
      host,
      listener,
      onChange: () => {
        if (worker.executorCount > 0) this.#refusedHosts.delete(host);
        this.#refusal = undefined;
        this.#watchForWorkers();
      },
      onStart: (failure) => {
        this.#failedStart = failure;
        this.#watchForWorkers();
      },
      onRefusal: (error) => this.#refuse(host, error),
    });
    this.#workers.set(lineId, worker);
    void worker.ended.then(() => this.#workers.delete(lineId));
    const siteId = `w${this.#joined++}`;
    void worker
      .welcome({ type: 'welcome', siteId, application, backends, installation }, this.#attachments)
      .then(() => this.#onAnswered(workerId));
  }

  #refuse(host: string, { code, message }: AfterglowError): void {
    const error = new AfterglowError(code, `The worker ${host} cannot join. ${message}`);
    const warning: EngineWarning = { code: 'WORKER_REFUSED', message: error.message };
    if (!this.#refusedHosts.has(host)) this.#parts.listener.warn(warning);
    this.#refusedHosts.add(host);
    this.#refusal = error;
  }

  #watchForWorkers(): void {
    const isWaiting = this.#busy && !this.#stopped;
    // After a failed start, only executors that have started count. A failed start uses up no task's attempts, so if
    // each new executor reset the grace period, the job would wait for ever.
    const hasExecutors = (worker: RemoteWorker): boolean =>
      (this.#failedStart === undefined ? worker.executorCount : worker.startedCount) > 0;
    this.#grace.set(isWaiting && ![...this.#workers.values()].some(hasExecutors));
  }

  #whyNoWorker(): AfterglowError {
    const { graceMs, connection } = this.#parts;
    const { location, name } = connection;
    const command = `afterglow worker --redis URL${name === 'default' ? '' : ` --name ${name}`}`;
    const lastTry =
      this.#failedStart === undefined ? '' : ` The last executor was lost as it started: ${this.#failedStart}.`;
    return (
      this.#refusal ??
      new AfterglowError(
        'NO_EXECUTORS',
        `No worker joined within ${graceMs} ms.${lastTry} Check that Redis at ${location} is up and start a worker with \`${command}\`, or raise graceMs.`,
      )
    );
  }
}
