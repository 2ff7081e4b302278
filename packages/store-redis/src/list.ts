import type { BlockListing } from '@afterglow/core';
import { Cluster, type Redis } from 'ioredis';
import type { Client } from './connection.js';
import { readHeader } from './header.js';
import { namespace } from './layout.js';
import type { Link } from './link.js';
import { refuseReplica } from './replica.js';

/** Scans each master in turn. */
export async function* listBlocks(link: Link, prefix: string): AsyncGenerator<BlockListing> {
  const start = namespace(link.settings.keyPrefix);
  const pattern = `${(start + prefix).replace(/[\\*?[\]]/g, '\\$&')}*}`;
  const seen = new Set<string>(); // A scan may give a key twice.

  for (const master of await link.run(findMasters)) {
    let cursor = '0';
    do {
      // A cursor belongs to its server. If the connection to that has ended, this throws.
      const [next, found] = await link.run(() => master.scan(cursor, 'MATCH', pattern, 'COUNT', 1000, 'TYPE', 'hash'));
      const fresh = found.filter((block) => !seen.has(block) && seen.add(block));
      const listings = await link.run((client) =>
        Promise.all(fresh.map((block) => describe(client, block, block.slice(start.length, -1)))),
      );
      yield* listings.filter((listing) => listing !== undefined);
      cursor = next;
    } while (cursor !== '0');
  }
}

async function findMasters(client: Client): Promise<Redis[]> {
  await refuseReplica(client);
  if (!(client instanceof Cluster)) return [client];
  // ioredis forgets a master that went down, which would cut the listing short. This brings it back.
  return new Promise((resolve, reject) => {
    client.refreshSlotsCache((error) => (error ? reject(error) : resolve(client.nodes('master'))));
  });
}

async function describe(client: Client, block: string, key: string): Promise<BlockListing | undefined> {
  const header = await readHeader(client, block, ['size', 'modified']);
  if (!header) return undefined;
  const [size, modifiedMs] = header.values.map(Number);
  return { key, size, modifiedMs };
}
