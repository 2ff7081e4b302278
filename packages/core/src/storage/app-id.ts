// An application's id starts all its keys. It names the driver's process, so a key is enough to ask whether that lives.
import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { digestOf } from '../support/digest.js';
import { lazy } from '../support/remember.js';

/** `app-time-random-host-pid-start`. The ids of the first release end after `random`. */
const APP_ID = /^app-[0-9a-z]{8,}-[0-9a-f]{12}(?:-([0-9a-f]{10})-([1-9][0-9]{0,8})-([0-9]+))?$/;

/** `elsewhere` is another machine or container. The id of an `unnamed` one does not say. */
export type DriverState = 'alive' | 'dead' | 'elsewhere' | 'unnamed';

/** The same for all processes that see the same process ids. Only Linux can tell, so elsewhere it matches no other. */
const thisHost = lazy(() => {
  try {
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8');
    // Each time namespace sees other times of starting. Kernels before 5.6 have none.
    const time = existsSync('/proc/self/ns/time') ? readlinkSync('/proc/self/ns/time') : '';
    return digestOf(hostname(), boot, readlinkSync('/proc/self/ns/pid'), time).slice(0, 10);
  } catch {
    return randomBytes(5).toString('hex');
  }
});

/** When a process started, which tells it from a later one with its pid. `undefined` if that cannot be seen. */
function startOf(pid: number): string | undefined {
  try {
    // A /proc that was mounted in another pid namespace describes other processes.
    if (readlinkSync('/proc/self') !== String(process.pid)) return undefined;
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? 'ended' : fields[19];
  } catch {
    return undefined;
  }
}

export function newAppId(): string {
  const driver = `${thisHost()}-${process.pid}-${startOf(process.pid) ?? 0}`;
  return `app-${Date.now().toString(36)}-${randomBytes(6).toString('hex')}-${driver}`;
}

/** `undefined` if `appId` is not an application's id. */
export function driverStateOf(appId: string): DriverState | undefined {
  const [isAppId, host, pid, start] = APP_ID.exec(appId) ?? [];
  if (!isAppId) return undefined;
  if (host !== thisHost()) return host ? 'elsewhere' : 'unnamed';
  try {
    process.kill(Number(pid), 0); // Signal 0 only asks.
  } catch (error) {
    if (Object(error).code === 'ESRCH') return 'dead';
  }
  return start === '0' || (startOf(Number(pid)) ?? start) === start ? 'alive' : 'dead';
}
