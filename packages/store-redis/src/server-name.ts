// Node sends no TLS server name (SNI) unless it is given one, and some providers route connections by it.
import { isIP } from 'node:net';
import { checkServerIdentity } from 'node:tls';
import type { Redis, RedisOptions } from 'ioredis';

/** Adds the host as the server name. TLS allows no IP address there, and Sentinel's host is not known in advance. */
export function withServerName<O extends RedisOptions>(options: O): O {
  if (!options.tls || options.path || options.sentinels) return options;
  const tls = tlsOf(options);
  const host = tls.host ?? options.host;
  if (!host || isIP(host) || tls.servername !== undefined) return options;
  return { ...options, tls: { ...tls, servername: host.replace(/\.$/, '') } };
}

/** Gives a node that ioredis has just added to a Cluster, and not yet connected to, its own server name. */
export function nameClusterNode({ options }: Redis, server: RedisOptions): void {
  const { host = '' } = options;
  if (isIP(host) && tlsOf(options).servername !== tlsOf(server).servername) {
    // A starting node that was given by name. Nodes that announce IP addresses may have certificates for only those.
    const checkEither: typeof checkServerIdentity = (name, certificate) =>
      checkServerIdentity(host, certificate) && checkServerIdentity(name, certificate);
    options.tls = { checkServerIdentity: checkEither, ...tlsOf(options) };
  } else options.tls = withServerName(options).tls;
}

/** ioredis also takes the name of one of its profiles. */
function tlsOf({ tls }: RedisOptions): Exclude<RedisOptions['tls'], string | undefined> {
  return typeof tls === 'string' ? { profile: tls } : { ...tls };
}
