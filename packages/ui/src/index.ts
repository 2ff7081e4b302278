import type { Context, UiBackend } from '@afterglow/core';
import { liveRunOf, now } from '@afterglow/core/internal';
import { metricsReply } from './metrics.js';
import { addressFrom, type WebUiOptions } from './options.js';
import { pagesOf } from './pages.js';
import { startServer } from './server.js';

export type { WebUiOptions } from './options.js';

/** The web pages and their JSON API, for the option `ui` of `createContext`. */
export function webUi(options: WebUiOptions = {}): UiBackend<Context> {
  const address = addressFrom(options);
  return {
    start(context) {
      const run = liveRunOf(context);
      const pages = pagesOf(async () => ({ run, time: now() }));
      return startServer(async (path) => (path === '/metrics' ? metricsReply(run) : pages(path)), address, {
        keepsProcessAlive: false,
        remedy: 'in the option ui',
      });
    },
  };
}
