// Every operator, by kind. An operator is what one RDD does, as data.
import type { Input } from '../sources/input.js';
import type { Calls } from './calls.js';
import { COMBINATION_OPERATORS, type CombinationOperators } from './combination.js';
import type { Descriptor, FieldRole, OperatorOf, SourceFieldRole } from './descriptor.js';
import { PARTITION_OPERATORS, type PartitionOperators } from './partition.js';
import { RECORD_OPERATORS, type RecordOperators } from './record.js';
import { type MapSide, SHUFFLE_OPERATORS, type ShuffleOperators } from './shuffle.js';
import { type MayRead, type PartitionIdentity, SOURCE_OPERATORS, type SourceOperators } from './source.js';

export interface Operators
  extends SourceOperators,
    RecordOperators,
    PartitionOperators,
    CombinationOperators,
    ShuffleOperators {}

export type Kind = keyof Operators;
export type Operator<K extends Kind = Kind> = OperatorOf<Operators, K>;

const OPERATORS: { [K in Kind]: Descriptor<Operators[K], SourceFieldRole> } = {
  ...SOURCE_OPERATORS,
  ...RECORD_OPERATORS,
  ...PARTITION_OPERATORS,
  ...COMBINATION_OPERATORS,
  ...SHUFFLE_OPERATORS,
};

export function descriptorOf<K extends Kind>({ kind }: { kind: K }): Descriptor<Operators[K], SourceFieldRole> {
  return OPERATORS[kind];
}

/** The fields that have this role, in the descriptor's order. */
export function fieldsOf(operator: Operator, role: FieldRole): [name: string, value: unknown][] {
  const values = new Map<string, unknown>(Object.entries(operator));
  return Object.entries(descriptorOf(operator).fields)
    .filter(([name, itsRole]) => itsRole === role && values.get(name) !== undefined)
    .map(([name]) => [name, values.get(name)]);
}

export function isSource(operator: Operator): operator is Operator<keyof SourceOperators> {
  return operator.kind in SOURCE_OPERATORS;
}

export function isShuffle(operator: Operator): operator is Operator<keyof ShuffleOperators> {
  return operator.kind in SHUFFLE_OPERATORS;
}

export function callsOf(operator: Operator): Calls | undefined {
  return 'concurrency' in operator ? operator : undefined;
}

/** The files or the user's source that it lists, if it does. */
export function inputOf(operator: Operator): Input | undefined {
  return isSource(operator) && 'input' in operator ? operator.input : undefined;
}

export function identify<K extends keyof SourceOperators>(
  operator: OperatorOf<SourceOperators, K>,
  partition: number,
  partitions: number,
  mayRead: MayRead,
): PartitionIdentity {
  return SOURCE_OPERATORS[operator.kind].identify(operator, partition, partitions, mayRead);
}

export function mapSideOf<K extends keyof ShuffleOperators>(operator: OperatorOf<ShuffleOperators, K>): MapSide {
  return SHUFFLE_OPERATORS[operator.kind].mapSide(operator);
}
