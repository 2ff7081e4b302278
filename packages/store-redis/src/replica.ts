import { Cluster, type Redis } from 'ioredis';

/** What a replica answers. A script or a transaction wraps it in a longer message. */
export const REPLICA = /\b(READONLY|MASTERDOWN)\b|read-only replica/;

/**
 * A primary that a failover has made a replica keeps its connections and answers reads, but may lack newer blocks.
 * So this throws on a replica, before a block is reported missing. In a Cluster, a replica redirects instead.
 */
export async function refuseReplica(client: Redis | Cluster): Promise<void> {
  if (client instanceof Cluster) return;
  // Unlike ROLE and INFO, HELLO needs no right. Redis 6.0 refuses it with no arguments.
  const fields = (await client.call('hello').catch((error) => {
    if (error.name === 'ReplyError') return [];
    throw error;
  })) as unknown[];
  if (fields[fields.indexOf('role') + 1] === 'replica') throw new Error('a read-only replica may lack blocks');
}
