import type { Batches } from '../../codec/block-codec.js';
import type { Demand } from '../../operators/demand.js';
import type { Kind } from '../../operators/table.js';
import type { Step, StepOperator } from '../../protocol/stage.js';
import type { Task } from '../task.js';

/** One partition of one step, in the task that computes it. */
export interface StepPartition {
  task: Task;
  step: Step;
  partition: number;
}

export interface StepRun extends StepPartition {
  /** How many of the partition's first records the action is sure to need. */
  demand: Demand;
  /** The records of a parent's partition: by default of the first parent, and with the same number as this one. */
  input(parent?: number, partition?: number): Batches;
}

/** How each operator of a family computes a partition. Every kind must have an entry. */
export type Runners<Kinds extends Kind> = { [K in Kinds]: (operator: StepOperator<K>, run: StepRun) => Batches };
