import { spawnSync } from 'node:child_process';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

const env = {
  ...process.env,
  PATH: `${join(root, 'node_modules', '.bin')}${delimiter}${process.env.PATH}`,
  TURBO_TELEMETRY_DISABLED: '1',
  DO_NOT_TRACK: '1',
};

/** Runs a tool from the project's root, and returns whether it succeeded. If `quiet`, its output shows only on failure. */
export function run(command, { quiet = false } = {}) {
  const { status, output } = spawnSync(command, { cwd: root, env, shell: true, stdio: quiet ? 'pipe' : 'inherit' });
  if (quiet && status !== 0) process.stderr.write(output.join(''));
  return status === 0;
}
