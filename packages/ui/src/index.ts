import type { Context, UiBackend } from '@afterglow/core';
import { liveRunOf, now } from '@afterglow/core/internal';
import { metricsReply } from './metrics.js';
import { addressFrom, type WebUiOptions } from './options.js';
import { pagesOf } from './pages.js';
import { startServer } from './server.js';

export type { WebUiOptions } from './options.js';

/**
 * Makes the web UI and its JSON API, for the option `ui` of `createContext`. You need it only with `@afterglow/core`,
 * because `afterglow-rdd` accepts `ui: true`.
 */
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
