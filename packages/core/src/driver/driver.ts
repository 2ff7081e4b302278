import { randomBytes } from 'node:crypto';
import { ModuleLoader } from '../closures/module-loader.js';
import { Realm } from '../closures/realm.js';
import { BlockCodec } from '../codec/block-codec.js';
import { FileSystems } from '../files/file-systems.js';
import { Monitor } from '../monitor/monitor.js';
import { type NodeDefinition, PlanNode } from '../plan/node.js';
import type { Backends } from '../protocol/backends.js';
import { WeakValueMap } from '../support/weak-value-map.js';
import { Caches } from './caches.js';
import { Catalog } from './catalog.js';
import { CheckpointLocations } from './checkpoint-locations.js';
import { DriverStores } from './driver-stores.js';
import { Executors } from './executors.js';
import { Locks } from './locks.js';
import { Replicator } from './replicator.js';
import { Shuffles } from './shuffles.js';
import type { Warn } from './warnings.js';

/** What one context knows: its RDDs, its executors, and where everything is stored. */
export class Driver {
  readonly appId = `app-${Date.now().toString(36)}-${randomBytes(6).toString('hex')}`;
  /** No executor has loaded a module before this time. */
  readonly modulesLoadedSince: number;
  readonly backends: Backends;
  readonly warn: Warn;
  readonly executors = new Executors();
  readonly locks = new Locks();
  readonly monitor = new Monitor();
  readonly nodes = new WeakValueMap<number, PlanNode>();
  readonly catalog: Catalog;
  readonly codec: BlockCodec;
  readonly fileSystems: FileSystems;
  readonly stores: DriverStores;
  readonly caches: Caches;
  readonly replicator: Replicator;
  readonly shuffles: Shuffles;
  readonly checkpointLocations: CheckpointLocations;
  #nodeCount = 0;

  constructor(backends: Backends, warn: Warn, modulesLoadedSince: number) {
    const handles = async ({ id }: { id: string }): Promise<unknown> => this.catalog.handle(id);
    this.backends = backends;
    this.warn = warn;
    this.modulesLoadedSince = modulesLoadedSince;
    this.catalog = new Catalog((resources) => void this.executors.free({ resources }), warn);
    this.codec = new BlockCodec(new Realm({ modules: new ModuleLoader(), handles, isDriver: true }));
    this.fileSystems = new FileSystems(backends.fileSystems);
    this.stores = new DriverStores(this.appId, backends);
    this.caches = new Caches(this.executors, this.stores);
    this.replicator = new Replicator(this.executors, this.caches, warn);
    this.shuffles = new Shuffles(this.executors, this.stores);
    this.checkpointLocations = new CheckpointLocations(this.appId, this.catalog);
  }

  addNode(site: string, definition: NodeDefinition): PlanNode {
    const node = new PlanNode(this.#nodeCount++, site, definition);
    this.nodes.set(node.id, node);
    return node;
  }
}
