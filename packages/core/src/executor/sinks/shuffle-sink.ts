import { pairOf, type Reads } from '../../columns/reads.js';
import type { ShuffleSink, TaskResult } from '../../protocol/sinks.js';
import type { Step } from '../../protocol/stage.js';
import type { FusedSink } from '../loop-run.js';
import { CHECK_PAIR, checkReuse } from '../loop-text.js';
import type { AccumulatorTotals } from '../resources.js';
import type { Task } from '../task.js';
import { CombiningSink } from './combining-sink.js';
import { OutputKeeper, readKeptOutput } from './kept-output.js';
import { dealerFor, PairOutput, YIELD_IF_FULL } from './pair-output.js';

/** Writes one map task's output: from what an earlier task has kept, or by having `fuse` run the stage into a sink. */
export async function writeMapOutput(
  task: Task,
  step: Step,
  sink: ShuffleSink,
  totals: AccumulatorTotals,
  fuse: (sink: FusedSink) => Promise<TaskResult>,
): Promise<TaskResult> {
  const { keeping, combining, partitioning } = sink;
  const kept = keeping?.partitions[task.spec.partition];
  const keeper = keeping && typeof kept === 'string' ? await OutputKeeper.open(task, step, keeping, kept) : undefined;
  const output = new PairOutput(task, sink, await dealerFor(task, sink), keeper);
  if (keeping && typeof kept === 'object') {
    for await (const pairs of readKeptOutput(task, keeping, kept)) {
      for (const [key, value] of pairs) output.add(key, value);
      await output.flush();
    }
    return output.finish();
  }
  if (keeper) task.metrics.reuseMisses++;
  if (combining) return fuse(new CombiningSink(await task.services.resources.combiner(combining, totals), output));
  const code =
    partitioning.by === 'turn'
      ? `${checkReuse('x')} sink.output.add(undefined, x); ${YIELD_IF_FULL}`
      : `${CHECK_PAIR} ${checkReuse('[x[0], x[1]]')} sink.output.add(x[0], x[1]); ${YIELD_IF_FULL}`;
  const reads: Reads = partitioning.by === 'turn' ? 'whole' : pairOf('whole', 'whole');
  return fuse(Object.assign({ code, reads, flush: () => output.flush(), finish: () => output.finish() }, { output }));
}
