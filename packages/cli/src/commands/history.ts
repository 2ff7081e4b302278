import { settingsFrom } from '@afterglow/core/internal';
import { COMMON_OPTIONS, EXIT, parseArguments, parseWhole, usageError } from '../command.js';
import { loadConfig } from '../config.js';
import { counted, endProcessSoon, print } from '../output.js';
import { firstSignal } from '../signals.js';

const COMMAND = 'afterglow history';

const HELP = `Usage: ${COMMAND} FOLDER [options]
       ${COMMAND} --config FILE [options]

Serves the runs whose events are in FOLDER, as createContext({ eventLog: FOLDER }) writes them.
It prints its address, and runs until Ctrl-C.

Options:
  --config FILE  Take the folder from the config's eventLog, unless you give a FOLDER
  --port N       The port, or the next free one (default 18080). With 0, the system picks
  --host HOST    The address to listen on (default 127.0.0.1). The pages have no login
  -h, --help     Show this help`;

/** As for Spark's history server. */
const DEFAULT_PORT = 18080;

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArguments(COMMAND, args, {
    port: { type: 'string' },
    host: { type: 'string' },
    ...COMMON_OPTIONS,
  });
  if (values.help) {
    print(HELP);
    return EXIT.ok;
  }
  const config = await loadConfig(values.config);
  const folder = positionals[0] ?? (config && settingsFrom(config.options).eventLog);
  if (!folder || positionals.length > 1)
    throw usageError(COMMAND, 'Give one FOLDER of event logs, or a --config FILE that has the option eventLog.');
  const port = parseWhole(COMMAND, '--port', values.port) ?? DEFAULT_PORT;

  const { serveHistory } = await import('@afterglow/ui/internal');
  const server = await serveHistory(folder, { port, host: values.host });
  const signalled = firstSignal();
  print(`History: ${server.url}\n${counted(server.runs, 'run')} in ${folder}. Ctrl-C stops the server.`);
  await signalled;
  await server.close();
  await endProcessSoon();
  return EXIT.ok;
}
