// `@afterglow/cli/internal`: what this package's command and that of `afterglow-rdd` share. It is no part of the public API.
import type { Wiring } from './command.js';
import { main } from './index.js';
import { installedWiring } from './installed/wiring.js';
import { endProcessSoon } from './output.js';

/** Runs the command that the process was started with. */
export async function runAsProgram(wiring: Partial<Wiring> = {}): Promise<void> {
  process.exitCode = await main(process.argv.slice(2), { ...installedWiring, ...wiring });
  await endProcessSoon();
}
