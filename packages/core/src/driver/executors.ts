import type { Parcel } from '../closures/parcel.js';
import { Channel } from '../protocol/channel.js';
import type { DriverCalls, ExecutorCalls, Started, UserSetup } from '../protocol/messages.js';
import type { Application, ExecutorInfo, RunningRuntime, Runtime, RuntimeListener } from '../runtime/runtime.js';
import { ignore } from '../support/async.js';
import { AfterglowError, hasCode, messageOf, type Warning } from '../support/errors.js';
import { settledWithin } from '../support/patience.js';
import { lazy } from '../support/remember.js';

/** How long executors get to clean up, and to dispose of per-executor values. */
const STOP_GRACE_MS = 10_000;
/** Once so many executors in a row have died with no task to blame, `setup` is taken for the cause. */
const MAX_IDLE_DEATHS = 3;

export interface Executor extends ExecutorInfo {
  channel: Channel<ExecutorCalls, DriverCalls>;
  state: 'starting' | 'ready' | 'draining' | 'lost';
  usage: { memory: number; disk: number };
  /** Why the driver ended it, if it did. That is no fault of its tasks. */
  killed: string | undefined;
  hasHadTask: boolean;
  /** The stages that it may forget. It is told with its next task, which saves each stage a message. */
  endedStages: number[];
}

export interface ExecutorEvents {
  answer(executor: Executor): DriverCalls;
  /** What to send to an executor that starts. */
  userSetup(): UserSetup | undefined;
  /** Rejects if its `setup` failed. */
  started(reply: Started): Promise<void>;
  added(executor: Executor): void;
  ready(): void;
  /** It could not start, and is given up. */
  dismissed(executor: Executor, reason: string): void;
  draining(executor: Executor): Promise<void>;
  lost(executor: Executor, reason: string): void;
  failJobs(error: AfterglowError): void;
  warn(warning: Warning): void;
}

/** The executors that are alive, and the driver's line to each. */
export class Executors {
  readonly #executors = new Map<string, Executor>();
  readonly #starting = new Set<Promise<void>>();
  #runtime: RunningRuntime | undefined;
  #startError: AfterglowError | undefined;
  /** Why each of the latest executors died, if none of them had had a task. */
  #idleDeaths: string[] = [];
  /** If `setup` failed in any of the first threads. */
  #setupError: AfterglowError | undefined;
  #hasStarted = false;
  #busy = 0;
  #stopped = false;

  async start(
    runtime: Runtime,
    application: Application,
    backends: () => Parcel,
    events: ExecutorEvents,
  ): Promise<void> {
    const listener: RuntimeListener = {
      executorAdded: (info) => this.#add(info, application, backends, events),
      executorDraining: async (id) => {
        const executor = this.get(id);
        if (!executor) return;
        executor.state = 'draining';
        await events.draining(executor);
      },
      executorLost: (id, reason) => {
        const executor = this.get(id);
        if (!executor) return;
        this.#executors.delete(id);
        if (executor.hasHadTask) this.#idleDeaths = [];
        else if (!executor.killed && executor.state !== 'draining') this.#idleDeaths.push(reason);
        executor.state = 'lost';
        executor.channel.close(new AfterglowError('EXECUTOR_LOST', `Executor ${id} was lost: ${reason}.`));
        if (!this.#stopped) events.lost(executor, reason);
      },
      message: (id, message) => this.get(id)?.channel.receive(message),
      failJobs: events.failJobs,
      warn: events.warn,
    };
    this.#runtime = await runtime.start(application, listener, backends);
    await this.whileBusy(this.#whenStarted());
    this.#hasStarted = true;
    const error = this.#setupError ?? this.fatalError;
    if (error) throw error;
  }

  get all(): Executor[] {
    return [...this.#executors.values()];
  }

  /** Those that can be sent messages. */
  get started(): Executor[] {
    return this.all.filter(({ state }) => state !== 'starting');
  }

  /** Those that take new work. */
  get ready(): Executor[] {
    return this.all.filter(({ state }) => state === 'ready');
  }

  /** Why no task can run, if the last executors failed to start and none is on its way. */
  get fatalError(): AfterglowError | undefined {
    return this.#executors.size === 0 ? this.#startError : undefined;
  }

  get(id: string): Executor | undefined {
    return this.#executors.get(id);
  }

  /** Keeps the process alive until `work` settles. */
  async whileBusy<T>(work: Promise<T>): Promise<T> {
    if (this.#busy++ === 0) this.#runtime?.setBusy(true);
    try {
      return await work;
    } finally {
      if (--this.#busy === 0 && !this.#stopped) this.#runtime?.setBusy(false);
    }
  }

  /** Has every executor free something. Never rejects. */
  async free(what: Parameters<ExecutorCalls['free']>[0]): Promise<void> {
    await this.whileBusy(Promise.allSettled(this.started.map(({ channel }) => channel.call('free', what))));
  }

  /** Resolves once the executor's replacement is ready. */
  async kill(executor: Executor, reason: string): Promise<void> {
    executor.killed = reason;
    await this.whileBusy(executor.kill().then(() => this.#whenStarted()));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#runtime?.setBusy(true);
    await settledWithin(Promise.allSettled(this.started.map(({ channel }) => channel.call('stop', {}))), STOP_GRACE_MS);
    await this.#runtime?.stop();
    for (const { channel } of this.all)
      channel.close(new AfterglowError('CONTEXT_STOPPED', 'The context was stopped.'));
    this.#executors.clear();
  }

  async #whenStarted(): Promise<void> {
    await Promise.all(this.#starting);
  }

  #add(info: ExecutorInfo, { appId }: Application, backends: () => Parcel, events: ExecutorEvents): void {
    const executor: Executor = {
      ...info,
      channel: new Channel(
        info.send,
        lazy(() => events.answer(executor)),
      ),
      state: 'starting',
      usage: { memory: 0, disk: 0 },
      killed: undefined,
      hasHadTask: false,
      endedStages: [],
    };
    this.#executors.set(info.id, executor);
    events.added(executor);
    const start = async (): Promise<void> => {
      // The backends are packed only after every thread has been started, and while they boot.
      await undefined;
      const userSetup = events.userSetup();
      if (userSetup && this.#idleDeaths.length >= MAX_IDLE_DEATHS) throw endedBySetup(this.#idleDeaths.at(-1));
      const setup = { appId, executorId: info.id, maxMemory: info.maxMemory, backends: backends(), userSetup };
      const reply = await executor.channel.call('start', setup).catch((error) => {
        const hasDied = userSetup && info.local && executor.state === 'lost' && !executor.killed;
        throw hasDied ? endedBySetup(this.#idleDeaths.at(-1)) : error;
      });
      await events.started(reply);
      if (executor.state === 'starting') executor.state = 'ready';
      this.#startError = undefined;
      events.ready();
    };
    const starting = start().catch((error) => {
      // A worker elsewhere may come and go at any moment, and its runtime knows whether to wait for another.
      if (this.#stopped || (hasCode(error, 'EXECUTOR_LOST') && !info.local)) return;
      const code = error instanceof AfterglowError ? error.code : 'INTERNAL';
      const isOfSetup = code === 'USER_CODE';
      this.#startError = new AfterglowError(code, `Executor ${info.id} could not start. ${messageOf(error)}`, {
        cause: isOfSetup ? error.cause : error,
      });
      if (this.#executors.delete(info.id)) events.dismissed(executor, `it could not start. ${messageOf(error)}`);
      info.dismiss?.();
      if (isOfSetup && info.local && !this.#hasStarted) this.#setupError ??= this.#startError;
      else if (this.fatalError) {
        // A worker that comes later gets its own chance.
        this.#idleDeaths = [];
        events.failJobs(this.fatalError);
      } else if (isOfSetup || !info.local)
        events.warn({ code: 'EXECUTOR_NOT_STARTED', message: this.#startError.message });
    });
    this.#starting.add(starting);
    starting.then(() => this.#starting.delete(starting), ignore);
  }
}

function endedBySetup(reason: string | undefined): AfterglowError {
  return new AfterglowError(
    'USER_CODE',
    `The function given as setup seems to end its executor: ${reason}. It must await all that it starts, and must not exit.`,
  );
}
