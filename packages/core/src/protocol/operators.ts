// What each RDD does, as plain data. `code` is the digest of a parcel that holds the user's function.
import type { Import, Receipt } from '../contracts/checkpointer.js';
import type { FileFormat } from '../files/formats.js';
import { shareStart } from '../support/shares.js';

/** Functions of our own that need not travel. */
export type BuiltIn =
  'nothing' | 'withoutValue' | 'join' | 'leftOuterJoin' | 'rightOuterJoin' | 'fullOuterJoin' | 'inBoth' | 'onlyLeft';

/** Works on one record at a time, and so can be fused with its neighbours. */
export type RecordOperator =
  | { kind: 'map' | 'filter' | 'flatMap' | 'keyBy' | 'mapValues' | 'flatMapValues'; code?: string; builtIn?: BuiltIn }
  | { kind: 'keys' | 'values' | 'zipWithIndex' }
  /** Keeps a record if its random number is from `from` up to `to`. */
  | { kind: 'sample'; seed: number; from: number; to: number }
  | { kind: 'sampleWithReplacement'; seed: number; mean: number };

/** `mapAsync` calls with one record at a time, and `mapBatches` with `size` of them. */
export interface CallOperator {
  kind: 'mapAsync' | 'mapBatches';
  code: string;
  size: number;
  concurrency: number;
  retries: number;
}

export type SourceOperator =
  | { kind: 'parallelize' }
  | { kind: 'range'; start: number; step: number; count: number }
  | { kind: 'files'; format: FileFormat }
  | { kind: 'checkpoint'; checkpointer: string; location: string; receipts: Receipt[]; imports?: Import[] }
  /** Stands where a local checkpoint's lineage was. */
  | { kind: 'forgotten' };

/** How the values of a key are merged. The parcel holds the functions that `Combiner` lists for the mode. */
export interface Combining {
  mode: 'reduce' | 'aggregate' | 'combine' | 'first';
  code?: string;
}

export type ShuffleOperator =
  | { kind: 'partitionBy' | 'repartition' | 'groupByKey' | 'cogroup' }
  | ({ kind: 'combineByKey' } & Combining)
  | { kind: 'sortByKey'; ascending: boolean };

export type Operator =
  | SourceOperator
  | RecordOperator
  | CallOperator
  | ShuffleOperator
  | { kind: 'mapPartitions' | 'mapPartitionsWithIndex'; code: string }
  | { kind: 'identity' | 'glom' | 'union' | 'coalesce' | 'zip' | 'cartesian' };

const RECORD_KINDS = new Set<Operator['kind']>([
  'map',
  'filter',
  'flatMap',
  'keyBy',
  'mapValues',
  'flatMapValues',
  'keys',
  'values',
  'zipWithIndex',
  'sample',
  'sampleWithReplacement',
]);

export function isRecordOperator(operator: Operator): operator is RecordOperator {
  return RECORD_KINDS.has(operator.kind);
}

/** The partitions of its inputs that one partition of a narrow operator is made from, given their sizes. */
export function inputPartitions(
  kind: Operator['kind'],
  partition: number,
  partitions: number,
  inputs: number[],
): [input: number, partition: number][] {
  switch (kind) {
    case 'union': {
      let input = 0;
      let rest = partition;
      for (; rest >= inputs[input]; input++) rest -= inputs[input];
      return [[input, rest]];
    }
    case 'coalesce': {
      const first = shareStart(inputs[0], partitions, partition);
      return Array.from({ length: shareStart(inputs[0], partitions, partition + 1) - first }, (_, i) => [0, first + i]);
    }
    case 'cartesian':
      return [
        [0, Math.floor(partition / inputs[1])],
        [1, partition % inputs[1]],
      ];
    default:
      return inputs.map((_, input) => [input, partition]);
  }
}
