import { workerData } from 'node:worker_threads';
import { callSite } from '../closures/call-site.js';
import { checkHost } from '../closures/host.js';
import { checkNodeFlags } from '../closures/node-flags.js';
import type { Checkpointer } from '../contracts/checkpointer.js';
import { printWarning, warnOnce } from '../driver/warnings.js';
import { Engine } from '../engine/engine.js';
import { EventLog } from '../log/event-log.js';
import { Listeners } from '../monitor/listeners.js';
import { Monitor } from '../monitor/monitor.js';
import { ProgressBar } from '../monitor/progress.js';
import { liveRunOf } from '../monitor/run.js';
import type { UiBackend } from '../monitor/types.js';
import { shortened } from '../scheduler/outcomes.js';
import { checkOptions } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';
import { Context, type ContextParts } from './context.js';
import { ENGINE_OPTIONS, type EngineOptions, settingsFrom } from './options.js';

/** The options of the `createContext` in `@afterglow/core`. All of them may be left out. */
export interface ContextOptions extends EngineOptions {
  /** Serves the web UI. Pass `webUi()` from `@afterglow/ui`. It is off by default. */
  ui?: UiBackend<Context> | false;
  /**
   * Makes the checkpointer for a location that was given to `sc.setCheckpointDir`, as an absolute path or a URL.
   * `afterglow-rdd` supplies one for folders and S3. With core alone, `setCheckpointDir` fails without it.
   */
  checkpointerAt?(location: string): Checkpointer | Promise<Checkpointer>;
}

/**
 * Starts the executors and resolves to a context. Unlike the function of this name in `afterglow-rdd`, it comes with no
 * stores and no S3 support, so pass the backends that you need.
 */
export async function createContext(options: ContextOptions = {}): Promise<Context> {
  checkHost();
  if (workerData?.afterglow) {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      'createContext() was called inside an executor, most likely because a task uses a function from a module that also starts a job. Move that function to a module that does not call createContext().',
    );
  }
  callSite();
  const {
    ui,
    checkpointer,
    checkpointerAt,
    onWarning = printWarning,
  } = checkOptions('createContext()', options, [...ENGINE_OPTIONS, 'ui', 'checkpointerAt']);
  if (ui && typeof ui.start !== 'function') {
    throw new AfterglowError(
      'INVALID_ARGUMENT',
      'In @afterglow/core, the option ui must be webUi() from @afterglow/ui. Install that package, or import createContext from afterglow-rdd, which accepts ui: true.',
    );
  }
  const { runtime, application, progress, eventLog, ...settings } = settingsFrom(options);
  checkNodeFlags(runtime.name === 'threads');
  const bar = progress ? new ProgressBar(process.stderr) : undefined;
  const monitor = new Monitor();
  const warn = warnOnce((warning) => {
    monitor.emit({ type: 'warning', code: warning.code, message: shortened(warning.message) });
    bar?.clear();
    onWarning(warning);
  });
  const engine = new Engine({ ...settings, monitor, warn, isInline: runtime.name === 'inline' });
  if (bar) monitor.subscribe((event) => bar.handle(event));
  const listeners = new Listeners(monitor, warn);
  const parts: ContextParts = { engine, listeners, appName: application.appName, checkpointerAt };
  const context = new Context(parts);
  try {
    if (eventLog) parts.log = new EventLog(eventLog, liveRunOf(context), warn);
    await engine.start(runtime, { ...application, appId: engine.appId });
    if (checkpointer) await engine.checkpointLocations.use(checkpointer);
    if (ui) parts.ui = await ui.start(context);
    return context;
  } catch (error) {
    await context.stop();
    throw error;
  }
}
