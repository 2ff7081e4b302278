import { expect, onTestFinished, test } from 'vitest';
import { chunksOf, collect, textOf } from '../../../test/support/chunks.mjs';
import { startFailoverPair } from '../../../test/support/servers/redis-proxies.mjs';
import { open } from './support.js';

const ON_A_REPLICA = { code: 'STORE_UNAVAILABLE', message: expect.stringContaining('is a read-only replica') };

test.each(['yes', 'no'])(
  'after a failover, stores that write, read or list find the new primary (replica-serve-stale-data %s)',
  async (servesStaleData) => {
    const pair = await startFailoverPair();
    onTestFinished(pair.stop);
    const [writer, reader, lister] = await Promise.all([1, 2, 3].map(() => open({ url: pair.url })));
    await pair.first.command('config', 'set', 'replica-serve-stale-data', servesStaleData);
    await pair.cutOff();
    pair.moveAddress();

    await expect(writer.put('block', chunksOf('new'))).rejects.toMatchObject(ON_A_REPLICA);
    await writer.put('block', chunksOf('new'));

    await expect(reader.get('block')).rejects.toMatchObject(ON_A_REPLICA);
    expect(await textOf(await reader.get('block'))).toBe('new');
    expect(await reader.get('absent')).toBeUndefined();

    await expect(collect(lister.list(''))).rejects.toMatchObject(ON_A_REPLICA);
    expect(await collect(lister.list(''))).toMatchObject([{ key: 'block' }]);
  },
);
