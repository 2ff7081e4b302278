import type { Resource } from '../../driver/catalog.js';
import type { FoldingSinks, Sink, Values } from '../../protocol/sinks.js';
import type { Job } from '../../scheduler/job.js';
import { AfterglowError, messageOf } from '../../support/errors.js';
import type { ActionOptions, Call, Plan } from '../plan.js';

/** The records that tasks sent back, in order of partition. */
export async function recordsOf<T>({ codec }: Job, results: Values[]): Promise<T[]> {
  const records: unknown[] = [];
  for (const result of results) {
    for await (const batch of codec.batches([result.bytes])) for (const record of batch) records.push(record);
    // Each block can be freed as soon as its records are there.
    result.bytes = new Uint8Array();
  }
  return records as T[];
}

/** Runs a job over every partition. `resource` is what the sink's `code` names. */
export function gather<T>(
  call: Call,
  plan: Plan,
  sink: Sink<'collect' | keyof FoldingSinks>,
  options: ActionOptions | undefined,
  resource?: Resource,
): Promise<T[]> {
  return call.run(plan, options, async (job) => {
    job.hold(resource);
    return recordsOf<T>(job, await job.run(plan.node, sink));
  });
}

export function emptyRdd(call: Call, remedy: string): AfterglowError {
  return new AfterglowError('EMPTY_RDD', `${call.name} has no answer, because the RDD is empty. ${remedy}`);
}

/** For the part of an action that runs the user's function on the driver. */
export function merging<T>(call: Call, merge: () => T): T {
  try {
    return merge();
  } catch (cause) {
    if (cause instanceof AfterglowError) throw cause;
    throw new AfterglowError(
      'USER_CODE',
      `A function failed in ${call.name}, while merging partitions: ${messageOf(cause)}`,
      { cause },
    );
  }
}
