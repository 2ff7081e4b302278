import { callSite } from '../closures/call-site.js';
import type { AnyFunction } from '../codec/objects.js';
import type { PackedReader, Resource } from '../driver/catalog.js';
import type { Engine } from '../engine/engine.js';
import type { NodeDefinition, PlanNode } from '../plan/node.js';
import type { Job } from '../scheduler/job.js';
import { checkFunction, checkInteger, checkOptions, invalid } from '../support/check.js';
import { AfterglowError } from '../support/errors.js';
import { MAX_PARTITIONS } from '../support/shares.js';
import { adviceOnExtraParameter } from './extra-parameter.js';

/** The options that every action takes. */
export interface ActionOptions {
  /** Cancels the job when it aborts. The action then rejects with `CANCELLED`. */
  signal?: AbortSignal;
}

/** A node, and the context that it belongs to. Operations work on these, and never import `RDD`. */
export interface Plan {
  engine: Engine;
  node: PlanNode;
}

/** A call from the user's code, while it builds RDDs. */
export class Call {
  readonly #engine: Engine;
  readonly #operation: string;
  readonly #site: string;

  constructor(engine: Engine, operation: string) {
    engine.scheduler.checkRunning();
    this.#engine = engine;
    this.#operation = operation;
    // Before any function is packed, since that depends on knowing which files are the driver's.
    this.#site = callSite();
  }

  get name(): string {
    return `${this.#operation} at ${this.#site}`;
  }

  /** Copies a function with its variables as they are now. */
  packFunction(fn: unknown): Resource {
    return this.pack(this.#checked(fn));
  }

  /** The same for a function that is given each record. */
  packReader(fn: unknown, returnsIterable = false): PackedReader {
    const checked = this.#checked(fn);
    return this.#engine.catalog.packReader(checked, `the function given to ${this.name}`, checked, 0, returnsIterable);
  }

  /** The same for a starting value, and a function that is given a total and a record. */
  packFold(zero: unknown, add: AnyFunction): PackedReader {
    return this.#engine.catalog.packReader([zero, add], `the function given to ${this.name}`, add, 1);
  }

  pack(value: unknown, what = 'function'): Resource {
    return this.#engine.catalog.pack(value, `the ${what} given to ${this.name}`);
  }

  add(parents: Plan[], definition: Omit<NodeDefinition, 'operation' | 'parents'>): Plan {
    if (parents.some(({ engine }) => engine !== this.#engine)) {
      throw new AfterglowError(
        'INVALID_ARGUMENT',
        `${this.#operation}() was given an RDD of another context. Make both RDDs with the same context.`,
      );
    }
    const operation = this.#operation;
    const node = this.#engine.nodes.add(this.#site, {
      ...definition,
      operation,
      parents: parents.map((parent) => parent.node),
    });
    return { engine: this.#engine, node };
  }

  run<T>(plan: Plan, options: ActionOptions | undefined, action: (job: Job) => Promise<T>): Promise<T> {
    return this.#engine.scheduler.runJob(plan.node, this.name, this.signalOf(options), action);
  }

  signalOf(options: ActionOptions = {}): AbortSignal | undefined {
    const { signal } = checkOptions(`${this.#operation}()`, options, ['signal']);
    if (signal !== undefined && typeof signal?.aborted !== 'boolean') throw invalid('signal', 'an AbortSignal', signal);
    return signal;
  }

  #checked(given: unknown): AnyFunction {
    const fn = checkFunction(`The argument of ${this.#operation}()`, given) as AnyFunction;
    const advice = adviceOnExtraParameter(this.#operation, fn);
    if (advice) {
      const message = `The function given to ${this.name} gets only one argument, so its second parameter is always undefined. ${advice}`;
      this.#engine.warn({ code: 'EXTRA_PARAMETER', message, topic: `parameter/${this.name}` });
    }
    return fn;
  }
}

export function checkPartitions(partitions: number | undefined): number | undefined {
  return partitions === undefined ? undefined : checkInteger('The number of partitions', partitions, 1, MAX_PARTITIONS);
}
