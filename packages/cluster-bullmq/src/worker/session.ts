import { randomUUID } from 'node:crypto';
import { AfterglowError, type BlockStore } from '@afterglow/core';
import { asStoreError, deferred, openWorkerStores, type WorkerStores } from '@afterglow/core/internal';
import { setOwnRedisUrl } from '../default-exchange.js';
import { mappingsFrom, type Project } from '../installation.js';
import type { ToDriver, ToWorker, Welcome } from '../protocol.js';
import type { Connection } from '../settings.js';
import { Attachments } from '../transport/attachments.js';
import { Line } from '../transport/line.js';
import type { PubSub } from '../transport/pub-sub.js';
import { ExecutorPool } from './executor-pool.js';

export interface SessionOptions {
  appId: string;
  pubSub: PubSub;
  connection: Connection;
  threads: number;
  projects: Project[];
  log(line: string): void;
  /** For a session that never joined. The driver calls again and again, and the reason is the same each time. */
  logOnce(line: string): void;
}

/** A worker's service to one application, for as long as their line lasts. */
export class Session {
  readonly lineId = randomUUID();
  readonly line: Line<ToDriver, ToWorker>;
  readonly #options: SessionOptions;
  readonly #ended = deferred<WorkerStores | undefined>();
  #stores: WorkerStores | undefined;
  #pool: ExecutorPool | undefined;
  #joining: Promise<void> | undefined;
  #freeing: Promise<void> | undefined;
  #released = false;

  constructor(options: SessionOptions) {
    const { appId, pubSub, connection, log, logOnce } = options;
    this.#options = options;
    this.line = new Line({
      pubSub,
      id: this.lineId,
      side: 'worker',
      leaseMs: connection.leaseMs,
      onPacket: (packet) => this.#receive(packet),
      onEnd: async (reason) => {
        await this.#free();
        (this.#pool ? log : logOnce)(`Left ${appId}: ${reason}`);
        this.#ended.resolve(this.#released ? undefined : this.#stores);
      },
    });
  }

  /**
   * Resolves when all is freed on this machine. If the driver never said goodbye, it resolves to the application's
   * stores, where blocks may be left.
   */
  get ended(): Promise<WorkerStores | undefined> {
    return this.#ended.promise;
  }

  /** Takes no new tasks, and ends once the running ones have. */
  async drain(): Promise<void> {
    await this.#joining;
    this.#pool?.stopReplacing();
    if (this.#pool) this.line.send({ type: 'draining' });
    else this.line.abort('the worker was shut down');
    await this.ended;
  }

  #receive(packet: ToWorker): void {
    switch (packet.type) {
      case 'message':
        this.#pool?.send(packet.executorId, packet.message);
        break;
      case 'welcome':
        this.#joining = this.#join(packet).catch((error) => this.#refuse(asStoreError(error)));
        break;
      case 'kill':
        this.#pool?.kill(packet.executorId, packet.replace);
        break;
      case 'goodbye':
        this.#released = true;
        void this.#free().then(() => this.line.close('the driver has no more use for this worker'));
    }
  }

  async #join(welcome: Welcome): Promise<void> {
    const { appId, connection, projects, threads, log } = this.#options;
    const pathMappings = mappingsFrom(welcome.installation, projects);
    setOwnRedisUrl(appId, connection.url);
    const stores = await openWorkerStores(welcome.backends, { appId, executorId: welcome.siteId }, pathMappings);
    this.#stores = stores;
    const attachments = new Attachments(stores.exchange as BlockStore, appId, connection.leaseMs);
    if (!(await attachments.take(welcome.probeKey))) {
      throw new AfterglowError(
        'STORE_REFUSED',
        'It cannot see what the driver wrote to the exchange store, so the two do not share that store. Give the store an address that means the same on every machine.',
      );
    }
    this.line.attachments = attachments;
    this.#pool = new ExecutorPool({
      welcome,
      threads,
      pathMappings,
      stores,
      sendToDriver: (packet) => this.line.send(packet),
    });
    log(`Joined ${appId} (${JSON.stringify(welcome.application.appName)}) as ${welcome.siteId}`);
  }

  #refuse({ code, message }: AfterglowError): void {
    this.line.send({ type: 'refused', code, message });
    void this.line.close(`this worker cannot join. ${message}`);
  }

  #free(): Promise<void> {
    this.#freeing ??= (async () => {
      await this.#joining;
      await this.#pool?.close();
      await this.#stores?.close();
    })();
    return this.#freeing;
  }
}
