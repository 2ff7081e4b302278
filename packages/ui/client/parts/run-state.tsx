// Whether the figures are live, stale or from a log, and whether that log is whole.
import type { RunSummary } from '../../src/api/types.js';
import { type Staleness, useRun, useStaleness } from '../api/answers.js';
import { clock, counted } from '../format.js';

/** The class that colours it, and its label. */
export function stateOf({ isFinished, isRunning, ending }: RunSummary): [tone: string, label: string] {
  if (isRunning) return ['running', 'Unfinished, still running'];
  if (!isFinished) return ['unfinished', 'Unfinished'];
  return ending?.exitCode ? ['failed', `Exit code ${ending.exitCode}`] : ['succeeded', 'Finished'];
}

export function RunBadge() {
  const { log } = useRun();
  const [tone, label] = useStaleness() ? ['failed', 'Stale'] : log ? stateOf(log) : ['succeeded', 'Live'];
  return (
    <span role="status" class={`status as-written ${tone}`}>
      {label}
    </span>
  );
}

export function RunNotices() {
  const { log } = useRun();
  const staleness = useStaleness();
  return (
    <>
      {staleness && <StaleNotice staleness={staleness} isLive={!log} />}
      {log && !log.isFinished && !log.isRunning && (
        <p class="notice">
          This run is unfinished. Its log ends at {clock(log.lastEventAt)}
          {log.ending
            ? ', when the program ended in the middle of a job.'
            : ': it was killed, or its disk was full, or it is still running on another machine.'}
        </p>
      )}
      {log && log.damagedLines > 0 && (
        <p class="notice">
          The log is damaged, so some figures are missing: {counted(log.damagedLines, 'line')} could not be read.
        </p>
      )}
    </>
  );
}

export function StaleNotice({ staleness, isLive }: { staleness: NonNullable<Staleness>; isLive: boolean }) {
  const gone = `The ${isLive ? 'application' : 'history server'} has ended, or is out of reach.`;
  return (
    <p class="notice">
      {staleness.why === 'silent' ? 'The driver is too busy to answer.' : gone} These figures are stale: they are from{' '}
      {clock(staleness.since)}.
    </p>
  );
}
