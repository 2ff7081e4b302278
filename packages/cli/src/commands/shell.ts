import { StorageLevel } from '@afterglow/core';
import { COMMON_OPTIONS, EXIT, parseArguments, parseWhole, usageError, type Wiring } from '../command.js';
import { type ConfigOptions, loadConfig } from '../config.js';
import { counted, endProcessSoon, print, printError } from '../output.js';
import { runPiped } from '../shell/piped.js';
import { runInteractive } from '../shell/terminal.js';

const COMMAND = 'afterglow shell';

const HELP = `Usage: ${COMMAND} [options]

Node's REPL, with sc and StorageLevel ready. A promise on a line of its own is awaited.
Ctrl-C cancels the running jobs and keeps the cache. Ctrl-D leaves.

Piped lines run one after another. The exit code is 1 if any of them failed.

Options:
  --config FILE  Start the context with the options that FILE exports. The flags below override them
  --executors N  Worker threads (default: one per core, within a container's limits)
  --port N       The web UI's port, or the next free one (default 4040)
  --no-ui        Do not serve the web UI
  -h, --help     Show this help

History is kept in ~/.afterglow_history. AFTERGLOW_HISTORY names another file, or none if it is empty.`;

export async function run(args: string[], wiring: Wiring): Promise<number> {
  const { values, positionals } = parseArguments(COMMAND, args, {
    executors: { type: 'string' },
    port: { type: 'string' },
    'no-ui': { type: 'boolean' },
    ...COMMON_OPTIONS,
  });
  if (values.help) {
    print(HELP);
    return EXIT.ok;
  }
  if (positionals.length > 0) throw usageError(COMMAND, `The shell takes no file. Pipe it in: ${COMMAND} < FILE.`);
  const executors = parseWhole(COMMAND, '--executors', values.executors);
  const port = parseWhole(COMMAND, '--port', values.port);
  const isTerminal = process.stdin.isTTY;

  const configured = (await loadConfig(values.config))?.options ?? {};
  const options: ConfigOptions = {
    ...configured,
    appName: configured.appName ?? 'shell',
    executors: executors ?? configured.executors,
    ui: !values['no-ui'] && uiAt(port, configured.ui),
  };
  const sc = await wiring.createContext(options as Parameters<Wiring['createContext']>[0]);
  try {
    Object.assign(globalThis, { sc, StorageLevel });
    const threads = counted(sc.getExecutorDetails().length, 'executor');
    if (isTerminal) print(`Afterglow shell, with ${threads}. Try: await sc.range(1e6).map((n) => n * n).sum()`);
    if (sc.uiUrl) (isTerminal ? print : printError)(`Web UI: ${sc.uiUrl}`);
    return await (isTerminal ? runInteractive(sc) : runPiped());
  } finally {
    await sc.stop();
    await endProcessSoon();
  }
}

/** A UI that the config has made itself cannot be moved to another port, so `--port` replaces it. */
function uiAt(port: number | undefined, configured: ConfigOptions['ui']): ConfigOptions['ui'] {
  if (port === undefined) return configured ?? { port };
  return configured && typeof configured === 'object' && !('start' in configured) ? { ...configured, port } : { port };
}
