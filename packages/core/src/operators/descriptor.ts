// All that the engine has to know of an operator in order to plan it. Whatever could change an answer is required, so
// that an operator cannot be left half described.
import type { Demand } from './demand.js';
import type { Layout, PartitionCounts } from './layout.js';

export interface Descriptor<Fields, Role = FieldRole> {
  /** Spark's name for such an RDD, for `toDebugString`. */
  className: string;

  /** How it is partitioned, given how its parents are. `wanted` is the number of partitions that the user asked for. */
  layout(operator: Fields, parents: Layout[], wanted: number | undefined): Layout;

  /** Throws if it cannot work on parents like these. It is called once their numbers of partitions are known. */
  checkParents?(parents: Layout[], label: string): void;

  /** The partitions of its parents that one of its partitions is made from, unless they are shuffled. */
  inputs(partition: number, counts: PartitionCounts): [parent: number, partition: number][];

  /** Whether a task reads from several parents at once, rather than from one after another. */
  readsParentsTogether: boolean;

  /** For an operator whose tasks mostly wait, and so may overlap: the most calls that a job has in flight. */
  callsInFlight?(operator: Fields): number;

  /** How many records of its input are sure to be needed, if `demand` of its own are. `demand.ts` has the choices. */
  demandOnInput(demand: Demand): Demand;

  /** What a job has to find out before its tasks can run, apart from the shuffles that its layout shows. */
  prerequisite: 'none' | 'offsets' | 'scan';

  /** How each of its fields enters fingerprints. The order of its settings is part of the fingerprints that users store. */
  fields: { [Name in FieldName<Fields>]: Role };

  /** What decides the records of a partition, besides those fields. */
  dependsOn: Dependence;
}

export type FieldRole =
  /** Plain JSON that can change the records. */
  | 'setting'
  /** The id of a parcel. The user's function in it counts, with all that it uses. */
  | 'function'
  /** Text that says which code of ours runs. Like other code, it stops counting where the user gives a `version`. */
  | 'variant'
  /** Changes how the job runs, but never its records. */
  | 'ignored';

/** An `input` field tells what a source's partitions hold. Each partition's share of it counts, through `identify`. */
export type SourceFieldRole = FieldRole | 'input';

type Dependence =
  /** Only the partitions that it reads. */
  | 'input'
  /** Also the partition's number, as when that seeds random numbers. */
  | 'position'
  /** Also the parent's other partitions, as when records are numbered across them. */
  | 'allPartitions'
  /** Nothing at all: each partition is one of a parent's, under another number. */
  | 'nothing';

/** `keyof`, for each member of a union. */
export type FieldName<Fields> = Fields extends unknown ? keyof Fields : never;

/** A family's table. `Family` gives the fields of each kind, and every kind must have a descriptor. */
export type Descriptors<Family> = { [Kind in keyof Family]: Descriptor<Family[Kind]> };

/** The operators of a family, as a union on `kind`. */
export type OperatorOf<Family, Kinds extends keyof Family = keyof Family> = {
  [Kind in Kinds]: { kind: Kind } & Family[Kind];
}[Kinds];

export type NoFields = Record<never, never>;

/** For an operator that calls a user's function. */
export interface WithFunction {
  /** The id of the function's parcel. */
  code: string;
}
