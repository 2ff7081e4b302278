import { callSite } from '../closures/call-site.js';
import { MAX_PARTITIONS } from '../plan/layout.js';
import type { NodeDefinition, PlanNode, Resource } from '../plan/node.js';
import type { Job } from '../scheduler/job.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import { checkFunction, checkInteger, checkOptions, invalid } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';

export interface ActionOptions {
  /** Cancels the job. */
  signal?: AbortSignal;
}

/** A node, and the context that it belongs to. Operations work on these, and never import `RDD`. */
export interface Plan {
  scheduler: Scheduler;
  node: PlanNode;
}

/** A call from the user's code, while it builds RDDs. */
export class Call {
  readonly #scheduler: Scheduler;
  readonly #operation: string;
  readonly #site: string;

  constructor(scheduler: Scheduler, operation: string) {
    scheduler.checkRunning();
    this.#scheduler = scheduler;
    this.#operation = operation;
    // Before any function is packed, since that depends on knowing which files are the driver's.
    this.#site = callSite();
  }

  get name(): string {
    return `${this.#operation} at ${this.#site}`;
  }

  /** Copies a function with its variables as they are now. */
  packFunction(fn: unknown): Resource {
    return this.pack(checkFunction(`The argument of ${this.#operation}()`, fn));
  }

  pack(value: unknown): Resource {
    return this.#scheduler.driver.catalog.pack(value, `the function given to ${this.name}`);
  }

  add(parents: Plan[], definition: Omit<NodeDefinition, 'operation' | 'parents'>): Plan {
    if (parents.some(({ scheduler }) => scheduler !== this.#scheduler)) {
      throw new AfterglowError(
        'INVALID_ARGUMENT',
        `${this.#operation}() was given an RDD of another context. Make both with the same one.`,
      );
    }
    const operation = this.#operation;
    const node = this.#scheduler.driver.addNode(this.#site, {
      ...definition,
      operation,
      parents: parents.map((parent) => parent.node),
    });
    return { scheduler: this.#scheduler, node };
  }

  run<T>(plan: Plan, options: ActionOptions | undefined, action: (job: Job) => Promise<T>): Promise<T> {
    return this.#scheduler.runJob(plan.node, this.name, this.signalOf(options), action);
  }

  signalOf(options: ActionOptions = {}): AbortSignal | undefined {
    const { signal } = checkOptions(`${this.#operation}()`, options, ['signal']);
    if (signal !== undefined && typeof signal?.aborted !== 'boolean') throw invalid('signal', 'an AbortSignal', signal);
    return signal;
  }
}

export function checkPartitions(partitions: number | undefined): number | undefined {
  return partitions === undefined ? undefined : checkInteger('The number of partitions', partitions, 1, MAX_PARTITIONS);
}
