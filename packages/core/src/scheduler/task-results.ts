import { getHeapStatistics } from 'node:v8';
import type { SinkKind, TaskResult, Values } from '../protocol/sinks.js';
import { AfterglowError } from '../support/errors.js';
import { formatSize } from '../support/size.js';
import type { ActionResults } from './scheduling.js';

/** Records take several times as much room once they are decoded. */
const MAX_RESULTS_BYTES = getHeapStatistics().heap_size_limit / 4;

/** Results that are used once all are there. With a `limit`, only that many first records are wanted. */
export class TaskResults<K extends SinkKind> implements ActionResults<K> {
  readonly #job: string;
  readonly #partitions: number[];
  readonly #limit: number | undefined;
  readonly #endings = new Map<number, TaskResult<K> | AfterglowError>();
  /** The results of the first partitions, up to one that has failed or has yet to end. */
  readonly inOrder: TaskResult<K>[] = [];
  #records = 0;
  #bytes = 0;

  constructor(job: string, partitions: number[], limit: number | undefined) {
    this.#job = job;
    this.#partitions = partitions;
    this.#limit = limit;
  }

  get missing(): number[] {
    return this.hasEnough || this.isCutShort ? [] : this.#partitions.filter((each) => !this.#endings.has(each));
  }

  get hasEnough(): boolean {
    return this.#limit !== undefined && this.#records >= this.#limit;
  }

  /** The next partition failed, but perhaps only on a record beyond those that are still needed. */
  get isCutShort(): boolean {
    return !this.hasEnough && this.#next instanceof AfterglowError;
  }

  add(partition: number, ending: TaskResult<K> | AfterglowError): void {
    if (!(ending instanceof AfterglowError)) this.#bytes += valuesIn(ending)?.bytes.length ?? 0;
    else if (this.#limit === undefined) throw ending;
    if (this.#bytes > MAX_RESULTS_BYTES) throw resultsTooLarge(this.#job);
    this.#endings.set(partition, ending);
    for (let next = this.#next; next && !(next instanceof AfterglowError); next = this.#next) {
      this.inOrder.push(next);
      this.#records += valuesIn(next)?.length ?? 0;
    }
    // With no records before it, all that the partition was asked for is needed.
    if (this.isCutShort && this.#records === 0) throw this.#next;
  }

  get #next(): TaskResult<K> | AfterglowError | undefined {
    return this.#endings.get(this.#partitions[this.inOrder.length]);
  }
}

function valuesIn(result: TaskResult): Values | undefined {
  return result.kind === 'values' ? result : undefined;
}

function resultsTooLarge(job: string): AfterglowError {
  return new AfterglowError(
    'LIMIT_EXCEEDED',
    `The results of ${job} are larger than ${formatSize(MAX_RESULTS_BYTES)}, which the driver's heap could not hold. ` +
      'Read the RDD with for await, save it to files, or start Node with a larger --max-old-space-size.',
  );
}
