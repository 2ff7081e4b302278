// What a log says of its run at its start and its end, without reading what lies between.
import { open } from 'node:fs/promises';
import { driverStateOf } from '../storage/app-id.js';
import { AfterglowError } from '../support/errors.js';
import { FORMAT, type Header, hasRunningJobs, type Tally, VERSION } from './format.js';

/** Enough for a header, or for a last line. */
const END_BYTES = 16 * 1024;

export interface RunSummary extends Pick<Tally, 'startedJobs' | 'jobs'> {
  appName: string;
  appId: string;
  startedAt: number;
  lastEventAt: number;
  /** Whether the log has its last line, and every job had ended by then. */
  isFinished: boolean;
  /** Whether it is unfinished because its driver is still alive. That can be told only on the driver's machine. */
  isRunning: boolean;
  ending: Pick<Tally, 'exitCode'> | undefined;
}

/** `undefined` if the file is no event log. */
export async function summariseLog(path: string): Promise<RunSummary | undefined> {
  const file = await open(path);
  const linesFrom = async (position: number): Promise<string[]> => {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(END_BYTES), 0, END_BYTES, position);
    return new TextDecoder().decode(buffer.subarray(0, bytesRead)).split('\n');
  };
  try {
    const header = parseLine<Header>((await linesFrom(0))[0]);
    if (header?.format !== FORMAT) return undefined;
    if (header.version !== VERSION) {
      const message = `This event log has format version ${header.version}, and this Afterglow reads version ${VERSION}.`;
      throw new AfterglowError('FORMAT_UNSUPPORTED', `${message} Upgrade Afterglow to open it.`);
    }
    const { size, mtimeMs } = await file.stat();
    const lines = await linesFrom(Math.max(0, size - END_BYTES));
    const parsed = lines.map((line) => parseLine<Tally>(line));
    const last = parsed.findLast(Boolean);
    const { startedJobs = 0, jobs = {} } = parsed.findLast((each) => each?.jobs) ?? {};
    const ending = last?.type === 'runEnded' ? { exitCode: last.exitCode } : undefined;
    return {
      appName: String(header.appName),
      appId: String(header.appId),
      startedAt: header.at,
      lastEventAt: last?.at ?? mtimeMs,
      isFinished: ending !== undefined && !hasRunningJobs({ startedJobs, jobs }),
      isRunning: !ending && driverStateOf(header.appId) === 'alive',
      startedJobs,
      jobs,
      ending,
    };
  } finally {
    await file.close();
  }
}

/** `undefined` for a line that is damaged, or was cut short. */
export function parseLine<T extends { at: number }>(line: string): T | undefined {
  try {
    const value = JSON.parse(line);
    return typeof value.at === 'number' ? value : undefined;
  } catch {
    return undefined;
  }
}
