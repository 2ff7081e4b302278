import { format } from 'node:util';
import { main, type Wiring } from '@afterglow/cli';
import { diskStore } from '@afterglow/store-disk';
import { vi } from 'vitest';

const storeOnDisk: Wiring['storeAt'] = async (dir) => diskStore({ dir, durable: true });

/** Runs a command in this process. */
export async function afterglow(argv: string[], storeAt = storeOnDisk) {
  const printed = { log: [] as string[], error: [] as string[] };
  for (const stream of ['log', 'error'] as const) {
    vi.spyOn(console, stream).mockImplementation((...parts) => printed[stream].push(format(...parts)));
  }
  const code = await main(argv, { storeAt }).finally(() => vi.restoreAllMocks());
  return { code, out: printed.log.join('\n'), err: printed.error.join('\n') };
}
