import type { FileSystems } from '../files/file-systems.js';
import { digestRange, type RangeDigester } from '../sources/range-digest.js';
import { unlessAborted } from '../support/abort.js';
import { hasCode } from '../support/errors.js';
import type { Executors } from './executors.js';

/** A smaller range takes less time than asking an executor, which may be busy. */
const LEAST_BYTES_TO_SEND = 256 * 1024;

/** Has the executors of this machine digest ranges in turn, so that every core helps. Without any, the driver does. */
export function rangeDigester(
  executors: Pick<Executors, 'ready' | 'whileBusy'>,
  fileSystems: FileSystems,
): RangeDigester {
  let turn = 0;
  return async (file, range, signal) => {
    signal.throwIfAborted();
    const local = range.end - range.start < LEAST_BYTES_TO_SEND ? [] : executors.ready.filter((each) => each.local);
    try {
      if (local.length > 0)
        return await executors.whileBusy(
          unlessAborted(local[turn++ % local.length].channel.call('digestRange', { file, range }), signal),
        );
    } catch (error) {
      if (!hasCode(error, 'EXECUTOR_LOST')) throw error;
    }
    return digestRange(await fileSystems.for(file.path), file, range, signal);
  };
}
