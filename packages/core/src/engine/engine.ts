import { Memos } from '../calls/memos.js';
import { Paces } from '../calls/paces.js';
import { recordTypesOf } from '../closures/class-identity.js';
import { ModuleLoader } from '../closures/module-loader.js';
import { ParcelLoader } from '../closures/parcel-loader.js';
import { MAKE_IT } from '../closures/remedies.js';
import { SharedLoader } from '../closures/shared/loader.js';
import { BlockCodec } from '../codec/block-codec.js';
import { Catalog, type Resource } from '../driver/catalog.js';
import { type Executor, Executors } from '../driver/executors.js';
import { Locks } from '../driver/locks.js';
import { Nodes } from '../driver/nodes.js';
import { rangeDigester } from '../driver/range-digests.js';
import { Shuffles } from '../driver/shuffles.js';
import type { WarnOfAny } from '../driver/warnings.js';
import { FileSystems } from '../files/file-systems.js';
import { CacheStats } from '../monitor/cache-stats.js';
import type { Monitor } from '../monitor/monitor.js';
import { CheckpointLocations } from '../persistence/checkpoint-locations.js';
import { Persistence } from '../persistence/persistence.js';
import type { Backends } from '../protocol/backends.js';
import type { UserSetup } from '../protocol/messages.js';
import { fromWire } from '../protocol/wire-error.js';
import { neededParcel } from '../reuse/code/parcels.js';
import { Reuse } from '../reuse/reuse.js';
import type { Application, Runtime } from '../runtime/runtime.js';
import { shortened, withMappedStack } from '../scheduler/outcomes.js';
import { Scheduler } from '../scheduler/scheduler.js';
import type { RangeDigester } from '../sources/range-digest.js';
import { StateCheck } from '../state/state-check.js';
import { newAppId } from '../storage/app-id.js';
import { DriverStores } from '../storage/driver-stores.js';
import { StoreMeter } from '../storage/store-meter.js';
import { lazy } from '../support/remember.js';
import { answerExecutor } from './answer-executor.js';

export interface EngineSettings {
  backends: Backends;
  monitor: Monitor;
  warn: WarnOfAny;
  maxTaskAttempts: number;
  defaultParallelism: number;
  isInline: boolean;
  setup: (() => unknown) | undefined;
  sharesClosures: boolean;
}

/** Builds the parts of one context's driver, hands each what it needs, and starts and stops them. Only the facades see it. */
export class Engine {
  readonly appId = newAppId();
  readonly executors = new Executors();
  readonly cacheStats = new CacheStats();
  /** The calls to stores, of the driver and of every executor. */
  readonly storeMeter = new StoreMeter();
  readonly nodes = new Nodes();
  readonly monitor: Monitor;
  readonly defaultParallelism: number;
  readonly catalog: Catalog;
  readonly reuse: Reuse;
  readonly codec: BlockCodec;
  readonly warn: WarnOfAny;
  readonly fileSystems: FileSystems;
  readonly digestRange: RangeDigester;
  readonly stores: DriverStores;
  readonly checkpointLocations: CheckpointLocations;
  readonly persistence: Persistence;
  readonly scheduler: Scheduler;
  readonly #settings: EngineSettings;
  readonly #paces = new Paces();
  readonly #locks = new Locks();
  readonly #shuffles: Shuffles;
  readonly #memos: Memos;
  readonly #stateCheck: StateCheck;
  /** Held for the executors that start later. */
  #setup: Resource | undefined;

  constructor(settings: EngineSettings) {
    const { backends, monitor, warn, maxTaskAttempts, defaultParallelism, isInline, sharesClosures } = settings;
    const types = recordTypesOf(backends.types);
    this.warn = warn;
    this.monitor = monitor;
    const { appId, executors, nodes, cacheStats, storeMeter } = this;
    const catalog = new Catalog((resources) => void executors.free({ resources }), warn, {
      sharesClosures,
      types,
      hasSetup: settings.setup !== undefined,
    });
    const handles = async ({ id }: { id: string }): Promise<unknown> => catalog.handle(id);
    const loading = { modules: new ModuleLoader(), handles, isDriver: true, types };
    const codec = new BlockCodec(sharesClosures ? new SharedLoader(loading) : new ParcelLoader(loading));
    const stores = new DriverStores(appId, backends, storeMeter);
    const shuffles = new Shuffles(executors, stores);
    const locations = new CheckpointLocations(appId, catalog, storeMeter);
    const serializerName = backends.serializer?.name ?? '';
    const reuse = new Reuse(catalog, { isInline, sharesClosures, serializerName, defaultParallelism });
    const memos = new Memos({ locations, catalog, reuse, warn });
    const persistence = new Persistence({
      backends: backends.stores,
      stores,
      executors,
      nodes,
      shuffles,
      locations,
      reuse,
      warn,
      onLevelChanged: (node) => cacheStats.reset(node),
      onDiscarded: (discarded) => this.scheduler.restartJobsThatUse(discarded),
    });
    const locks = this.#locks;
    this.#stateCheck = new StateCheck(catalog, warn, isInline);
    this.scheduler = new Scheduler({
      executors,
      locks,
      monitor,
      cacheStats,
      noteTiming(timing) {
        cacheStats.add(timing);
        persistence.reports.timed(timing);
      },
      codec,
      catalog,
      shuffles,
      persistence,
      memos,
      paces: this.#paces,
      stateCheck: this.#stateCheck,
      warn,
      maxTaskAttempts,
    });
    this.fileSystems = new FileSystems(backends.fileSystems);
    this.digestRange = rangeDigester(executors, this.fileSystems);
    this.checkpointLocations = locations;
    this.defaultParallelism = defaultParallelism;
    this.catalog = catalog;
    this.reuse = reuse;
    this.codec = codec;
    this.stores = stores;
    this.persistence = persistence;
    this.#shuffles = shuffles;
    this.#memos = memos;
    this.#settings = settings;
  }

  async start(runtime: Runtime, application: Application): Promise<void> {
    const { executors, scheduler, persistence, catalog, nodes, checkpointLocations, monitor, storeMeter } = this;
    const { backends, warn } = this.#settings;
    const { queue, runningTasks } = scheduler;
    const { reports } = persistence;
    const registries = { executors, catalog, nodes, locks: this.#locks, shuffles: this.#shuffles, memos: this.#memos };
    const parts = {
      ...registries,
      paces: this.#paces,
      checkpointLocations,
      monitor,
      storeMeter,
      reports,
      runningTasks,
      warn,
    };
    const userSetup = this.#packSetup();
    await this.stores.open(() => [...persistence.sharedCopies(), ...this.#shuffles.sharedKeys()]);
    await executors.start(
      runtime,
      application,
      lazy(() => catalog.packBackends(backends)),
      {
        answer: (executor) => answerExecutor(executor, parts),
        userSetup: () => userSetup && { ...userSetup, probe: this.#stateCheck.setupProbe },
        started: async (reply) => {
          if (reply.error) throw withMappedStack(await fromWire(reply.error, this.codec));
          this.#stateCheck.setupRan(reply);
        },
        added: ({ id, host, maxMemory }) => monitor.emit({ type: 'executorAdded', executorId: id, host, maxMemory }),
        dismissed: ({ id }, reason) =>
          monitor.emit({ type: 'executorLost', executorId: id, reason: shortened(reason) }),
        ready: () => this.#executorsChanged(),
        draining(executor) {
          queue.offerAll();
          return queue.whenIdle(executor);
        },
        lost: (executor, reason) => this.#executorLost(executor, reason),
        failJobs: (error) => scheduler.failJobs(error),
        warn,
      },
    );
  }

  async stop(): Promise<void> {
    this.scheduler.stop();
    await this.executors.stop();
    await this.#memos.saveOrWarn();
    await Promise.all([this.stores.close(), this.checkpointLocations.close(), this.fileSystems.close()]);
  }

  #packSetup(): Omit<UserSetup, 'probe'> | undefined {
    const { setup } = this.#settings;
    if (!setup) return undefined;
    this.#setup = this.catalog.pack(setup, 'the function given as setup', MAKE_IT.beforeTasks);
    const { id } = this.#setup;
    const parcel = neededParcel(this.catalog, id);
    this.reuse.useSetup(parcel);
    this.#stateCheck.watchSetup(setup, parcel);
    return { id, parcel };
  }

  #executorLost({ id, local, killed }: Executor, reason: string): void {
    this.persistence.executorLost(id);
    this.#shuffles.executorLost(id);
    if (local) this.stores.clearExecutor(id);
    this.monitor.emit({ type: 'executorLost', executorId: id, reason: shortened(killed ?? reason) });
    if (!killed) {
      const message = `Executor ${id} was lost: ${reason}. What it held is recomputed when needed.`;
      this.#settings.warn({ code: 'EXECUTOR_LOST', message });
    }
    this.#executorsChanged();
  }

  #executorsChanged(): void {
    this.persistence.repairReplicas();
    this.scheduler.queue.offerAll();
  }
}
