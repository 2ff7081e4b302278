// Operators that work on one record at a time, and so are fused with their neighbours into one loop.
import { mergeReads, pairOf, partOf, type Reads } from '../columns/reads.js';
import { allOrUnknown, asMany } from './demand.js';
import type { Descriptor, NoFields, WithFunction } from './descriptor.js';
import { FUNCTION, perPartition } from './partition.js';

/** Functions of our own that need not travel. */
export type BuiltIn =
  'nothing' | 'withoutValue' | 'join' | 'leftOuterJoin' | 'rightOuterJoin' | 'fullOuterJoin' | 'inBoth' | 'onlyLeft';

export type WithAnyFunction = { code: string; builtIn?: undefined } | { code?: undefined; builtIn: BuiltIn };

export interface RecordOperators {
  map: WithAnyFunction;
  filter: WithFunction;
  flatMap: WithAnyFunction;
  keyBy: WithFunction;
  mapValues: WithFunction;
  flatMapValues: WithAnyFunction;
  keys: NoFields;
  values: NoFields;
  zipWithIndex: NoFields;
  /** Keeps a record if its random number is from `from` up to `to`. */
  sample: { seed: number; from: number; to: number };
  sampleWithReplacement: { seed: number; mean: number };
}

export type RecordKind = keyof RecordOperators;

/** Without either of these, it gets whole records. */
interface Reading {
  /** Whether all that it does is to keep or drop each record. */
  onlySelects?: boolean;
  /** What it reads of a record, given what its function reads of its argument, and later steps of its result. */
  readsOfInput?(ofFunction: Reads, later: Reads): Reads;
}

interface Traits<Fields> extends Pick<Descriptor<Fields>, 'fields' | 'dependsOn'>, Reading {
  /** Whether a pair keeps its key, so that a parent that is partitioned by key stays so. */
  keepsKeys: boolean;
  /** How many records it makes of one. */
  makes: 'atMostOne' | 'many';
}

const ANY_FUNCTION = { code: 'function', builtIn: 'setting' } as const;

const OF_RECORD: Reading = { readsOfInput: (ofFunction) => ofFunction };
const OF_VALUE: Reading = { readsOfInput: (ofFunction, later) => pairOf(partOf(later, '0'), ofFunction) };

export const RECORD_OPERATORS: { [Kind in RecordKind]: Descriptor<RecordOperators[Kind]> & Reading } = {
  map: perRecord({ ...OF_RECORD, keepsKeys: false, makes: 'atMostOne', fields: ANY_FUNCTION, dependsOn: 'input' }),
  filter: perRecord({ onlySelects: true, keepsKeys: true, makes: 'atMostOne', fields: FUNCTION, dependsOn: 'input' }),
  flatMap: perRecord({ ...OF_RECORD, keepsKeys: false, makes: 'many', fields: ANY_FUNCTION, dependsOn: 'input' }),
  keyBy: perRecord({
    readsOfInput: (ofFunction, later) => mergeReads([ofFunction, partOf(later, '1')]),
    keepsKeys: false,
    makes: 'atMostOne',
    fields: FUNCTION,
    dependsOn: 'input',
  }),
  mapValues: perRecord({ ...OF_VALUE, keepsKeys: true, makes: 'atMostOne', fields: FUNCTION, dependsOn: 'input' }),
  flatMapValues: perRecord({ ...OF_VALUE, keepsKeys: true, makes: 'many', fields: ANY_FUNCTION, dependsOn: 'input' }),
  keys: perRecord({
    readsOfInput: (_, later) => pairOf(later, undefined),
    keepsKeys: false,
    makes: 'atMostOne',
    fields: {},
    dependsOn: 'input',
  }),
  values: perRecord({
    readsOfInput: (_, later) => pairOf(undefined, later),
    keepsKeys: false,
    makes: 'atMostOne',
    fields: {},
    dependsOn: 'input',
  }),
  zipWithIndex: {
    ...perRecord<NoFields>({ keepsKeys: false, makes: 'atMostOne', fields: {}, dependsOn: 'allPartitions' }),
    readsOfInput: (_, later) => partOf(later, '0'),
    className: 'ZippedWithIndexRDD',
    prerequisite: 'offsets',
  },
  sample: perRecord({
    onlySelects: true,
    keepsKeys: true,
    makes: 'atMostOne',
    fields: { seed: 'setting', from: 'setting', to: 'setting' },
    dependsOn: 'position',
  }),
  sampleWithReplacement: perRecord({
    readsOfInput: (_, later) => later,
    keepsKeys: true,
    makes: 'many',
    fields: { seed: 'setting', mean: 'setting' },
    dependsOn: 'position',
  }),
};

function perRecord<Fields>({
  makes,
  onlySelects,
  readsOfInput,
  ...traits
}: NoInfer<Traits<Fields>>): Descriptor<Fields> & Reading {
  const demandOnInput = makes === 'many' ? allOrUnknown : asMany;
  return { ...perPartition<Fields>({ ...traits, demandOnInput }), onlySelects, readsOfInput };
}
