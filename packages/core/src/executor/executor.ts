import { recordTypesOf } from '../closures/class-identity.js';
import { ModuleLoader } from '../closures/module-loader.js';
import type { PathMappings } from '../closures/parcel-paths.js';
import { originalOf } from '../closures/shared/originals.js';
import { BlockCodec } from '../codec/block-codec.js';
import { useTypesInThread } from '../codec/types-in-use.js';
import type { Checkpointer, CheckpointStore } from '../contracts/checkpointer.js';
import { FileSystems } from '../files/file-systems.js';
import type { Backends } from '../protocol/backends.js';
import { Channel, type Message } from '../protocol/channel.js';
import type { Bundle, DriverCalls, ExecutorCalls, ExecutorSetup } from '../protocol/messages.js';
import { unpackSegments } from '../protocol/segments.js';
import { PageStore } from '../shuffle/page-store.js';
import { digestRange } from '../sources/range-digest.js';
import { BlockManager } from '../storage/block-manager.js';
import { ExecutorStores } from '../storage/executor-stores.js';
import { Scratch } from '../storage/scratch.js';
import { openUnlessStalled } from '../storage/stalls.js';
import { drain } from '../support/async.js';
import { AfterglowError, hasCode, internalError } from '../support/errors.js';
import { rememberSuccess } from '../support/remember.js';
import { readFromPeer } from './cached.js';
import { Holds } from './calls/holds.js';
import { servePeerReads } from './peer-reads.js';
import { readState } from './read-state.js';
import { Resources } from './resources.js';
import { type RunningBundle, runBundle } from './run-bundle.js';
import { runSetup } from './run-setup.js';
import { SharedClock } from './shared-clock.js';
import type { OpenStage, Services } from './task.js';
import { UsageReports } from './usage-reports.js';

export interface ExecutorOptions {
  /** Whether other work runs on the executor's thread. */
  sharesThread: boolean;
  pathMappings?: PathMappings;
}

/** Starts an executor that talks to its driver through `send`. Returns the function that takes the driver's messages. */
export function startExecutor(send: (message: Message) => void, options: ExecutorOptions): (message: Message) => void {
  // The driver sends nothing else until `start` has been answered, and the rest is added then.
  const calls = {
    async start(setup) {
      const modules = new ModuleLoader(options.pathMappings);
      const resources = openResources(setup, driver, modules);
      const backends = (await resources.parcelLoader.revive(setup.backends)).value as Backends;
      resources.parcelLoader.types = recordTypesOf(backends.types);
      if (!options.sharesThread) useTypesInThread(resources.parcelLoader.types);
      const started = setup.userSetup ? await runSetup(setup.userSetup, resources, modules) : {};
      if (!started.error)
        Object.assign(calls, answerCalls(await openServices(setup, driver, resources, backends), modules, options));
      return started;
    },
  } as ExecutorCalls;
  const driver = new Channel<DriverCalls, ExecutorCalls>(send, () => calls);
  return (message) => driver.receive(message);
}

interface OpenServices extends Services {
  usage: UsageReports;
  close(): Promise<void>;
}

function openResources(
  { userSetup, backends }: ExecutorSetup,
  driver: Services['driver'],
  modules: ModuleLoader,
): Resources {
  return new Resources(
    modules,
    // A runtime replaces only an executor that has spoken. So one that `setup` takes down must not have asked for it.
    async (ids) =>
      ids.length === 1 && ids[0] === userSetup?.id ? [userSetup.parcel] : driver.call('parcels', { ids }),
    (warning) => driver.notify('warn', warning),
    originalOf(backends) !== undefined,
  );
}

async function openServices(
  setup: ExecutorSetup,
  driver: Services['driver'],
  resources: Resources,
  backends: Backends,
): Promise<OpenServices> {
  const site = { appId: setup.appId, executorId: setup.executorId };
  const usage = new UsageReports(driver, () => stores);
  const stores: ExecutorStores = new ExecutorStores(backends, site, setup.maxMemory, usage.meter);
  const blocks = new BlockManager(stores, new BlockCodec(resources.parcelLoader, backends.serializer), {
    blockChanged: (report) => driver.notify('blockChanged', report),
    sharedBlockStored: (report) => driver.notify('sharedBlockStored', report),
    warn: (warning) => driver.notify('warn', warning),
  });
  const scratch = new Scratch(blocks);
  const fileSystems = new FileSystems(backends.fileSystems);
  const checkpointStores = new Map<string, Promise<CheckpointStore>>();
  const openCheckpoints = async (id: string): Promise<CheckpointStore> => {
    const checkpointer = await resources.revive<Checkpointer>(id);
    const { name } = checkpointer;
    const store = usage.meter.ofCheckpoints(name, await openUnlessStalled(name, () => checkpointer.open(site)));
    const probe = await driver.call('checkpointProbe', { checkpointer: id });
    try {
      if (probe) await drain(store.read(probe));
      return store;
    } catch (cause) {
      await store.close();
      if (!hasCode(cause, 'CHECKPOINT_DAMAGED')) throw cause;
      const message = `Executor ${site.executorId} cannot see what the driver wrote to the checkpoint location, so that location is not shared.`;
      throw new AfterglowError(
        'STORE_REFUSED',
        `${message} Use S3, or a folder that every machine mounts at the same path.`,
      );
    }
  };
  return {
    executorId: setup.executorId,
    driver,
    resources,
    codec: new BlockCodec(resources.parcelLoader),
    blocks,
    scratch,
    pages: new PageStore(stores, scratch),
    fileSystems,
    holds: new Holds(),
    clock: new SharedClock(),
    usage,
    checkpoints: (id) => rememberSuccess(checkpointStores, id, () => openCheckpoints(id)),
    async close() {
      await resources.forget();
      const closing = [...checkpointStores.values()].map(async (store) => (await store).close());
      await Promise.allSettled([...closing, stores.close(), fileSystems.close()]);
    },
  };
}

function answerCalls(
  services: OpenServices,
  modules: ModuleLoader,
  { sharesThread }: ExecutorOptions,
): Omit<ExecutorCalls, 'start'> {
  const { driver, blocks, pages, resources, usage } = services;
  const stages = new Map<number, OpenStage>();
  const running = new Map<number, RunningBundle>();
  const stageOf = ({ stageId, stage, endedStages }: Bundle): OpenStage => {
    for (const id of endedStages) stages.delete(id);
    if (stage?.moves) resources.parcelLoader.moves = stage.moves;
    if (stage) {
      const stepsById = new Map(stage.steps.map((step) => [step.id, step]));
      stages.set(stageId, { ...stage, stepsById, reportedReads: new Set() });
    }
    const open = stages.get(stageId);
    if (!open) throw internalError(`a task came before its stage, ${stageId}`);
    return open;
  };

  return {
    ...servePeerReads(blocks),

    runBundle(bundle) {
      const [{ id }] = bundle.tasks;
      const probed =
        bundle.probe &&
        readState(bundle.probe, modules).then((outlines) => driver.notify('stateSeen', { taskId: id, outlines }));
      const run = runBundle(bundle.tasks, stageOf(bundle), services, sharesThread, probed);
      running.set(id, run);
      return run.outcomes.finally(() => {
        running.delete(id);
        usage.send();
      });
    },

    cancelTask: ({ taskId }) => running.get(taskId)?.cancel(),

    holdCalls: ({ rddId, ms }) => services.holds.add(rddId, ms),

    readSegments: async ({ segments }) => ({ bytes: await pages.join(unpackSegments(segments)) }),

    async replicate({ cache, partition, from, hasBackup }) {
      const fill = blocks.fillReplica({ cache, partition }, hasBackup);
      try {
        for await (const batch of blocks.codec.batches(
          readFromPeer(services, from, { cacheId: cache.id, partition }),
        )) {
          await fill.add(batch);
          if (!fill.active) return;
        }
        await fill.finish();
      } finally {
        await fill.abort();
        usage.send();
      }
    },

    digestRange: async ({ file, range }) => digestRange(await services.fileSystems.for(file.path), file, range),

    async free(what) {
      await Promise.all([
        ...(what.caches ?? []).map((id) => blocks.dropCache(id)),
        ...(what.shuffles ?? []).map((id) => pages.dropShuffle(id)),
        resources.forget(what.resources ?? []),
      ]);
      usage.send();
    },

    async stop() {
      for (const { cancel } of running.values()) cancel();
      await Promise.allSettled([...running.values()].map(({ outcomes }) => outcomes));
      await services.close();
    },
  };
}
