import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { blockKey } from './layout.js';
import { nameClusterNode, withServerName } from './server-name.js';
import type { Settings } from './settings.js';

export type Client = Redis | Cluster;

/** These turn off ioredis's timers, which would keep the process alive, and take a busy thread for a dead server. */
const FIXED_OPTIONS = {
  lazyConnect: true,
  retryStrategy: null,
  connectTimeout: 0,
  disconnectTimeout: 50,
  enableReadyCheck: false,
  maintNotifications: 'disabled',
} satisfies RedisOptions;

const TICK_MS = 100;

/**
 * A call that waits for Redis. `reject` is cleared once it has its answer: V8 keeps a Set's old tables until a full
 * collection, and through `reject` they would keep every chunk that was read, which costs a third of the speed.
 */
interface Caller {
  reject?(error: unknown): void;
}

/**
 * One ioredis client, from connecting to its first fault. It never reconnects.
 *
 * Silence is counted in timer ticks and not by the clock. However long the thread computes, that is
 * one tick, and the sockets are read before the next. Only the timer keeps the process alive.
 */
export class Connection {
  /** It ended because Redis went silent. */
  timedOut = false;
  private readonly client: Client;
  private readonly settings: Settings;
  private readonly waiting = new Set<Caller>();
  private readonly silence = new WeakMap<Redis, { bytesRead: number; ticks: number }>();
  private readonly timer: NodeJS.Timeout;
  private readonly startedMs = performance.now();
  private connectingTicks: number | undefined = 0;
  private fault: unknown;

  constructor(settings: Settings) {
    this.settings = settings;
    this.client = createClient(settings);
    this.timer = setInterval(() => this.tick(), TICK_MS).unref();
    this.client.on('error', (error) => this.end(error));
    this.client.on('end', () => this.end(new Error('the connection was closed')));
  }

  get ended(): boolean {
    return this.fault !== undefined;
  }

  /** Whether ioredis's own timeout for a Cluster's first answer fired only because this thread was busy. */
  get gaveUpEarly(): boolean {
    const { lastNodeError } = (this.fault ?? {}) as { lastNodeError?: Error };
    if (lastNodeError?.message !== 'timeout' || this.connectingTicks === undefined) return false;
    return this.connectingTicks * TICK_MS < (performance.now() - this.startedMs) / 2;
  }

  async connect(options: { keepAlive: boolean }): Promise<void> {
    const connecting = this.run(async (client) => {
      await client.connect();
      if (client instanceof Cluster) return;
      // These keys are far apart in a Cluster, so a node that was taken for a whole server redirects one.
      await Promise.all(['a', 'b', 'c'].map((tag) => client.exists(blockKey(this.settings.keyPrefix, tag))));
    });
    if (!options.keepAlive) this.timer.unref();
    try {
      await connecting;
      this.connectingTicks = undefined;
    } catch (error) {
      this.end(error);
      throw error;
    }
  }

  /** Settles like `commands`, or rejects as soon as the connection ends. */
  run<T>(commands: (client: Client) => Promise<T>): Promise<T> {
    if (this.ended) return Promise.reject(this.fault);
    return new Promise<T>((resolve, reject) => {
      const result = commands(this.client);
      const caller: Caller = { reject };
      this.waiting.add(caller);
      this.timer.ref();
      const done = () => {
        caller.reject = undefined;
        this.waiting.delete(caller);
        if (this.waiting.size === 0) this.timer.unref();
      };
      // ioredis fails its commands a moment before it says why.
      result.then(resolve, (error) => setImmediate(reject, error)).then(done);
    });
  }

  end(fault: unknown): void {
    if (this.ended) return;
    this.fault = fault;
    clearInterval(this.timer);
    for (const { reject } of this.waiting) reject?.(fault);
    if (this.client.status !== 'end') this.client.disconnect();
  }

  private tick(): void {
    const { connectTimeoutMs, commandTimeoutMs } = this.settings;
    if (this.connectingTicks === undefined) {
      const nodes = this.client instanceof Cluster ? this.client.nodes() : [this.client];
      const silentMs = Math.max(...nodes.map((node) => this.countSilence(node))) * TICK_MS;
      this.timedOut = silentMs > commandTimeoutMs;
      if (this.timedOut) this.end(new Error(`no answer for ${commandTimeoutMs} ms`));
    } else if (++this.connectingTicks * TICK_MS > connectTimeoutMs) {
      this.end(new Error(`no connection within ${connectTimeoutMs} ms`));
    }
  }

  /** For how many ticks in a row `node` has sent nothing while a command was waiting. */
  private countSilence(node: Redis): number {
    const isWaiting = node.commandQueue.length > 0 || node.status === 'connecting';
    const bytesRead = node.stream?.bytesRead ?? 0;
    const before = this.silence.get(node);
    const ticks = isWaiting && before?.bytesRead === bytesRead ? before.ticks + 1 : 0;
    this.silence.set(node, { bytesRead, ticks });
    return ticks;
  }
}

function createClient({ server, cluster }: Settings): Client {
  const letProcessExit = (node: Redis) => node.on('connect', () => node.stream.unref());
  if (!cluster)
    return letProcessExit(
      new Redis({ ...withServerName(server), ...FIXED_OPTIONS, sentinelRetryStrategy: () => null }),
    );
  // ioredis swaps these hosts for their IP addresses before it connects, so they are named now.
  const nodes = cluster.nodes.map((node) => withServerName({ ...node, tls: server.tls }));
  return new Cluster(nodes, {
    ...cluster.options,
    redisOptions: { ...server, ...FIXED_OPTIONS },
    lazyConnect: true,
    clusterRetryStrategy: null,
    clusterNodeRetryStrategy: null,
    slotsRefreshInterval: undefined,
    enableOfflineQueue: true,
    enableAutoPipelining: false,
    keyPrefix: '',
    scaleReads: 'master', // A replica may not have a block that was just put.
  })
    .on('+node', letProcessExit)
    .on('+node', (node) => nameClusterNode(node, server));
}
