import { AfterglowError, checkOptions } from '@afterglow/core/backend';
import type { ClusterNode, ClusterOptions, RedisOptions } from 'ioredis';

/**
 * The options of `redisStore`. Besides the four listed here, it takes the connection options of ioredis, such as
 * `host`, `password`, `tls` and `keyPrefix`. `connectTimeout` and `commandTimeout` are both 4 seconds by default. The
 * store manages its own connection, so it ignores the options for retrying and queueing.
 */
export interface RedisStoreOptions extends RedisOptions {
  /** The address of the server, as `redis://user:password@host:port/db`. Use `rediss://` for TLS. */
  url?: string;
  /**
   * Some of the nodes of a Redis Cluster, as URLs or `{ host, port }`, in place of `url`. The other options apply to
   * every node.
   */
  cluster?: ClusterNode[];
  /** The options of ioredis for the Cluster as a whole, such as `natMap` and `dnsLookup`. */
  clusterOptions?: ClusterOptions;
  /**
   * Returns more options, which replace those of the same name here. It is called wherever the store opens, on the
   * driver and in each executor. Use it for what cannot be copied to executors, such as a TLS context, or should not
   * be, such as a password.
   */
  client?: () => Omit<RedisStoreOptions, 'client'> | Promise<Omit<RedisStoreOptions, 'client'>>;
}

/** Checked options. They travel to executors, unless a `client` function has made them there. */
export interface Settings {
  server: RedisOptions;
  cluster?: { nodes: { host: string; port: number }[]; options: ClusterOptions };
  keyPrefix: string;
  connectTimeoutMs: number;
  commandTimeoutMs: number;
  /** The address, with no secret in it. */
  location: string;
}

const DEFAULT_TIMEOUT_MS = 4000;
const DEFAULT_PORT = 6379;

const OPTION_NAMES = `url cluster clusterOptions client host port path family username password db tls keyPrefix
  connectTimeout commandTimeout connectionName keepAlive noDelay protocol disableClientInfo clientInfoTag Connector natMap
  name role sentinels sentinelUsername sentinelPassword sentinelTLS enableTLSForSentinelMode
  sentinelCommandTimeout sentinelMaxConnections updateSentinels`.split(/\s+/) as (keyof RedisStoreOptions)[];
/** Accepted and dropped, so that options written for another ioredis client can be passed as they are. */
const IGNORED = `lazyConnect retryStrategy reconnectOnError maxRetriesPerRequest maxLoadingRetryTime socketTimeout
  disconnectTimeout blockingTimeout blockingTimeoutGrace enableOfflineQueue enableReadyCheck enableAutoPipelining
  autoPipeliningIgnoredCommands autoResubscribe autoResendUnfulfilledCommands stringNumbers replyMapping readOnly
  scripts himportFieldsets maintNotifications maintEndpointType maintRelaxedCommandTimeout maintRelaxedSocketTimeout
  sentinelRetryStrategy sentinelReconnectStrategy failoverDetector preferredSlaves`.split(/\s+/);

const refuse = (message: string) => new AfterglowError('INVALID_ARGUMENT', message);

/** Refuses unknown options, and drops the ignored ones. */
export function knownOptions(options: RedisStoreOptions): RedisStoreOptions {
  return checkOptions('redisStore', withoutIgnored(options), OPTION_NAMES);
}

export function hasAddress({ url, cluster, host, port, path, sentinels, Connector }: RedisStoreOptions): boolean {
  return url !== undefined || Boolean(cluster || host || port || path || sentinels || Connector);
}

/** Takes what `knownOptions` gives. */
export function readSettings(options: Omit<RedisStoreOptions, 'client'>): Settings {
  const { url, cluster, clusterOptions, ...given } = options;
  if (cluster !== undefined && (!Array.isArray(cluster) || cluster.length === 0 || url !== undefined)) {
    throw refuse("redisStore's cluster must be a list of nodes such as ['redis://host:6379'], given in place of url.");
  }
  if (clusterOptions !== undefined && !cluster)
    throw refuse(
      "redisStore's clusterOptions apply only to a Redis Cluster. List its nodes in the option cluster, or remove clusterOptions.",
    );
  if (!hasAddress(options)) {
    throw refuse("redisStore has no address. Give it a url such as 'redis://127.0.0.1:6379', a host or a cluster.");
  }

  const { redisOptions, ...wholeCluster } = clusterOptions ?? {};
  const nodes = cluster?.map(readNode);
  const address = url === undefined ? nodes?.[0] : readUrl(url);
  const merged: RedisOptions = { ...withoutIgnored(redisOptions), ...given, ...address };
  // `rediss://` only turns TLS on. The options may say more about it.
  merged.tls = given.tls || redisOptions?.tls || address?.tls;
  const { keyPrefix = wholeCluster.keyPrefix ?? '', connectTimeout, commandTimeout, ...server } = merged;
  if (typeof keyPrefix !== 'string' || /[{}]/.test(keyPrefix)) {
    throw refuse("redisStore's keyPrefix must be text without { or }, which would change a block's Cluster slot.");
  }
  return {
    server,
    cluster: nodes && {
      nodes: nodes.map(({ host = 'localhost', port = DEFAULT_PORT }) => ({ host, port })),
      options: wholeCluster,
    },
    keyPrefix,
    connectTimeoutMs: readTimeout('connectTimeout', connectTimeout),
    commandTimeoutMs: readTimeout('commandTimeout', commandTimeout),
    location: describe(server),
  };
}

function withoutIgnored<O>(options: O): O {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) return options;
  return Object.fromEntries(Object.entries(options).filter(([name]) => !IGNORED.includes(name))) as O;
}

function readNode(node: ClusterNode): RedisOptions {
  if (typeof node === 'string') return readUrl(node.includes('://') ? node : `redis://${node}`);
  if (typeof node === 'number') return { port: node };
  if (node?.host || node?.port) return node;
  throw refuse("Each node in redisStore's cluster must be a URL or { host, port }.");
}

function readUrl(url: string): RedisOptions {
  try {
    const { protocol, hostname, port, username, password, pathname, searchParams } = new URL(url);
    const plain = [...searchParams].every(([name, value]) => name === 'family' && /^[046]$/.test(value));
    if (/^rediss?:$/.test(protocol) && hostname && /^\/?\d*$/.test(pathname) && plain) {
      return {
        host: hostname.replace(/^\[|\]$/g, ''),
        port: Number(port || DEFAULT_PORT),
        ...(username && { username: decodeURIComponent(username) }),
        ...(password && { password: decodeURIComponent(password) }),
        ...(pathname.length > 1 && { db: Number(pathname.slice(1)) }),
        ...(searchParams.has('family') && { family: Number(searchParams.get('family')) }),
        ...(protocol === 'rediss:' && { tls: {} }),
      };
    }
  } catch {
    // The parser's error repeats the URL, password and all.
  }
  throw refuse(
    "redisStore's URL must look like redis://user:password@host:6379/0, or rediss:// for TLS. " +
      'Percent-encode the password, and give other settings as options.',
  );
}

function readTimeout(name: string, value: number = DEFAULT_TIMEOUT_MS): number {
  if (typeof value === 'number' && value > 0) return value;
  throw refuse(`redisStore's ${name} must be a number of milliseconds above zero.`);
}

function describe({ host = 'localhost', port = DEFAULT_PORT, db, path, tls, sentinels, name }: RedisOptions): string {
  if (sentinels) return `redis+sentinel://${name}`;
  if (path) return `unix://${path}`;
  if (typeof host !== 'string' || /[@/]/.test(host)) {
    throw refuse("redisStore's host must be a bare name or IP address. Give a URL as url.");
  }
  return `${tls ? 'rediss' : 'redis'}://${host.includes(':') ? `[${host}]` : host}:${port}${db ? `/${db}` : ''}`;
}
