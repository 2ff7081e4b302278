// `@afterglow/ui/internal`: what `afterglow history` needs. It is no part of the public API.

import { LogFolder } from './history/log-folder.js';
import { historyOf } from './history/site.js';
import { addressFrom, type WebUiOptions } from './options.js';
import { type RunningServer, startServer } from './server.js';

/** Serves the runs whose logs are in `path`, and says how many there are now. */
export async function serveHistory(path: string, options: WebUiOptions): Promise<RunningServer & { runs: number }> {
  const address = addressFrom(options);
  const folder = new LogFolder(path);
  const { length: runs } = await folder.list();
  const settings = { keepsProcessAlive: true, remedy: 'with --host or --port' };
  return { ...(await startServer(historyOf(folder), address, settings)), runs };
}
