import type { Executor } from '../driver/executors.js';
import { now } from '../monitor/events.js';
import { fieldsRead } from '../monitor/reads-line.js';
import type { Failure } from '../monitor/types.js';
import type { PlanNode } from '../plan/node.js';
import type { Bundle, RecordsRead, TaskOutcome, TaskSpec } from '../protocol/messages.js';
import type { AfterglowError } from '../support/errors.js';
import { failureOf } from './outcomes.js';
import type { Scheduling } from './scheduling.js';

/** A union of many files would list each. */
const MAX_READS_SHOWN = 20;

/** Sends a stage's bundles, and tells the monitor of their tasks. */
export class StageReporter {
  readonly #scheduling: Pick<Scheduling, 'monitor' | 'noteTiming'>;
  readonly #nodes: PlanNode[];
  readonly #reads = new Set<string>();

  constructor(scheduling: Pick<Scheduling, 'monitor' | 'noteTiming'>, nodes: PlanNode[]) {
    this.#scheduling = scheduling;
    this.#nodes = nodes;
  }

  /** Resolves to an error if the executor was lost. */
  async send(executor: Executor, bundle: Bundle): Promise<TaskOutcome[] | AfterglowError> {
    const { monitor, noteTiming } = this.#scheduling;
    const { stageId, tasks } = bundle;
    const taskId = tasks[0].id;
    const started = ({ partition, attempt }: TaskSpec, at?: number): void =>
      monitor.emit({ type: 'taskStarted', taskId, stageId, partition, attempt, executorId: executor.id }, at);

    started(tasks[0]);
    executor.hasHadTask = true;
    const reply = await executor.channel.call('runBundle', bundle).catch((error: AfterglowError) => error);
    if (!Array.isArray(reply)) {
      // Any of them may have run, so each has used an attempt.
      for (const [index, task] of tasks.entries()) {
        if (index > 0) started(task);
        monitor.emit({ type: 'taskEnded', taskId, status: 'failed', ...failureOf(reply) });
      }
      return reply;
    }
    // The driver hears of the later tasks only now, so their times are counted back from here.
    let at = reply.reduce((time, { runMs }) => time - runMs, now());
    for (const [index, outcome] of reply.entries()) {
      const { status, metrics, timings, reads, runMs } = outcome;
      if (index > 0) started(tasks[index], at);
      at += runMs;
      for (const timing of timings) noteTiming(timing);
      for (const read of reads) this.#noteRead(stageId, read);
      const shown = status === 'interrupted' ? 'failed' : status;
      monitor.emit({ type: 'taskEnded', taskId, status: shown, metrics, ...this.#failureIn(outcome) }, at);
    }
    return reply;
  }

  #noteRead(stageId: number, records: RecordsRead): void {
    const key = records.from + records.rddId;
    if (this.#reads.has(key) || this.#reads.size === MAX_READS_SHOWN) return;
    this.#reads.add(key);
    const read = fieldsRead(records, this.#nodes);
    if (read) this.#scheduling.monitor.emit({ type: 'stageRead', stageId, read });
  }

  #failureIn(outcome: TaskOutcome): Failure | undefined {
    if (outcome.status === 'interrupted') return failureOf({ message: outcome.reason });
    if (outcome.status !== 'failed') return undefined;
    return failureOf(outcome.error, outcome.stack, this.#nodes.find(({ id }) => id === outcome.rddId)?.site);
  }
}
