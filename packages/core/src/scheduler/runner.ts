import type { BlockCodec } from '../codec/block-codec.js';
import type { Shuffles } from '../driver/shuffles.js';
import type { Persistence } from '../persistence/persistence.js';
import type { PlanNode } from '../plan/node.js';
import type { Sink, SinkKind, TaskResult } from '../protocol/sinks.js';
import { AfterglowError } from '../support/errors.js';
import type { StageRequest, StageResults } from './scheduling.js';

/** What a prerequisite needs from its job. */
export interface Runner {
  readonly codec: BlockCodec;
  readonly shuffles: Pick<Shuffles, 'of' | 'add'>;
  readonly persistence: Pick<Persistence, 'stored' | 'needsLookUp' | 'lookUp' | 'keptOutputsOf'>;
  readonly signal: AbortSignal;
  /** Runs one stage. Resolves to false if the job has to plan again. */
  runStage<K extends SinkKind>(name: string, request: StageRequest<K>): Promise<boolean>;
  /** Runs a whole RDD, with all that it needs. */
  run<K extends SinkKind>(node: PlanNode, sink: Sink<K>, partitions?: number[]): Promise<TaskResult<K>[]>;
  /** Shares work that is in progress between the parts of a job that run at once. */
  once(key: string, work: () => Promise<void>): Promise<void>;
  wait<T>(promise: Promise<T>): Promise<T>;
  /** Recomputed output of a shuffle that `node` reads has turned out differently. */
  shuffleChanged(node: PlanNode): void;
}

/** For a stage that needs every one of its partitions, so that a task that fails for good fails it. */
export function eachResult<K extends SinkKind>(
  use: (partition: number, result: TaskResult<K>) => void,
): StageResults<K> {
  return {
    hasEnough: false,
    isCutShort: false,
    add(partition, ending) {
      if (ending instanceof AfterglowError) throw ending;
      use(partition, ending);
    },
  };
}
