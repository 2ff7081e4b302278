import { readFileSync } from 'node:fs';
import { posix } from 'node:path';

const CGROUPS = '/sys/fs/cgroup';

/** How many cores' worth of time Linux gives this process, or `Infinity`. Node 20 does not look at this. */
export function cpuQuota(): number {
  const memberships = read('/proc/self/cgroup');
  const v2 = groupAndAncestors(/^0::(.*)$/m.exec(memberships)?.[1]).map((group) => {
    const [quota, period] = read(posix.join(CGROUPS, group, 'cpu.max')).split(' ');
    return Number(quota) / Number(period);
  });
  const v1 = groupAndAncestors(/^\d+:(?:[^:]*,)?cpu(?:,[^:]*)?:(.*)$/m.exec(memberships)?.[1]).map((group) => {
    const setting = (name: string) => Number(read(posix.join(CGROUPS, 'cpu', group, name)));
    return setting('cpu.cfs_quota_us') / setting('cpu.cfs_period_us');
  });
  // A group with no quota says `max` or -1, or has no such file.
  return Math.min(...[...v2, ...v1].filter((cores) => cores > 0));
}

/** The quota of every group above ours applies too. A container often sees its own group as the root. */
function groupAndAncestors(group = '/'): string[] {
  const names = group.split('/').filter(Boolean);
  return ['', ...names.map((_, last) => names.slice(0, last + 1).join('/'))];
}

function read(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
