// What each RDD does, as plain data. `code` is the digest of a parcel that holds the user's function.
import type { Import, Receipt } from '../contracts/checkpointer.js';
import type { FileFormat } from '../files/formats.js';
import { locateIn } from '../support/search.js';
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

/**
 * The partitions of its inputs that one partition of a narrow operator is made from.
 * `inputEnds` is the running total of the inputs' numbers of partitions.
 */
export function inputPartitions(
  kind: Operator['kind'],
  partition: number,
  partitions: number,
  inputEnds: number[],
): [input: number, partition: number][] {
  switch (kind) {
    case 'union':
      return [locateIn(inputEnds, partition)];
    case 'coalesce': {
      const [first, end] = [partition, partition + 1].map((share) => shareStart(inputEnds[0], partitions, share));
      return Array.from({ length: end - first }, (_, i) => [0, first + i]);
    }
    case 'cartesian': {
      const right = inputEnds[1] - inputEnds[0];
      return [
        [0, Math.floor(partition / right)],
        [1, partition % right],
      ];
    }
    default:
      return inputEnds.map((_, input) => [input, partition]);
  }
}
