import { createHash } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname, uptime } from 'node:os';
import { hasErrno } from '../faults.js';

/** Matches `machine-boot-namespace-pid-start`, which tells one process from all others that may share a folder. */
export const OWNER_PATTERN = '[0-9a-f]{10}-[0-9a-f]{8}-[0-9a-f]{8}-[1-9][0-9]{0,8}-[0-9]+';

const UNKNOWN_START = '0';
let self: string | undefined;

/** This process, the same from each of its threads. What only Linux can tell is left blank elsewhere. */
export function thisOwner(): string {
  self ??= [
    digest(10, hostname(), machineId()),
    digest(8, textOf('/proc/sys/kernel/random/boot_id')),
    digest(8, targetOf('/proc/self/ns/pid'), targetOf('/proc/self/ns/time')),
    process.pid,
    statusOf(process.pid)?.start ?? UNKNOWN_START,
  ].join('-');
  return self;
}

/** True only if `owner` is certainly dead. Nothing can be known of another host's or container's processes. */
export function isDead(owner: string, lastActiveMs: number): boolean {
  const [machine, boot, namespace, pid, start] = owner.split('-');
  const [ourMachine, ourBoot, ourNamespace] = thisOwner().split('-');
  if (machine !== ourMachine) return false;
  // A host name alone may be shared with a machine that is still running.
  if (boot !== ourBoot) return machineId() !== '' && lastActiveMs < Date.now() - uptime() * 1000;
  if (namespace !== ourNamespace) return false;
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (hasErrno(error, 'ESRCH')) return true;
  }
  const status = statusOf(Number(pid));
  if (!status) return false;
  const pidWasReused = start !== UNKNOWN_START && status.start !== start;
  return pidWasReused || status.state === 'Z';
}

function statusOf(pid: number): { state: string; start: string } | undefined {
  // A /proc that was mounted in another pid namespace describes other processes.
  if (targetOf('/proc/self') !== String(process.pid)) return undefined;
  const stat = textOf(`/proc/${pid}/stat`);
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields.length > 19 ? { state: fields[0], start: fields[19] } : undefined;
}

function machineId(): string {
  return textOf('/etc/machine-id');
}

function digest(length: number, ...parts: string[]): string {
  return createHash('sha256').update(parts.join('\n')).digest('hex').slice(0, length);
}

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return '';
  }
}

function targetOf(link: string): string {
  try {
    return readlinkSync(link);
  } catch {
    return '';
  }
}
