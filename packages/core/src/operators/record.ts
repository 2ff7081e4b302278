// Operators that work on one record at a time, and so are fused with their neighbours into one loop.
import { allOrUnknown, asMany } from './demand.js';
import type { Descriptor, Descriptors, NoFields, WithFunction } from './descriptor.js';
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

interface Traits<Fields> extends Pick<Descriptor<Fields>, 'fields' | 'dependsOn'> {
  /** Whether a pair keeps its key, so that a parent that is partitioned by key stays so. */
  keepsKeys: boolean;
  /** How many records it makes of one. */
  makes: 'atMostOne' | 'many';
}

const ANY_FUNCTION = { code: 'function', builtIn: 'setting' } as const;

export const RECORD_OPERATORS: Descriptors<RecordOperators> = {
  map: perRecord({ keepsKeys: false, makes: 'atMostOne', fields: ANY_FUNCTION, dependsOn: 'input' }),
  filter: perRecord({ keepsKeys: true, makes: 'atMostOne', fields: FUNCTION, dependsOn: 'input' }),
  flatMap: perRecord({ keepsKeys: false, makes: 'many', fields: ANY_FUNCTION, dependsOn: 'input' }),
  keyBy: perRecord({ keepsKeys: false, makes: 'atMostOne', fields: FUNCTION, dependsOn: 'input' }),
  mapValues: perRecord({ keepsKeys: true, makes: 'atMostOne', fields: FUNCTION, dependsOn: 'input' }),
  flatMapValues: perRecord({ keepsKeys: true, makes: 'many', fields: ANY_FUNCTION, dependsOn: 'input' }),
  keys: perRecord({ keepsKeys: false, makes: 'atMostOne', fields: {}, dependsOn: 'input' }),
  values: perRecord({ keepsKeys: false, makes: 'atMostOne', fields: {}, dependsOn: 'input' }),
  zipWithIndex: {
    ...perRecord<NoFields>({ keepsKeys: false, makes: 'atMostOne', fields: {}, dependsOn: 'allPartitions' }),
    className: 'ZippedWithIndexRDD',
    prerequisite: 'offsets',
  },
  sample: perRecord({
    keepsKeys: true,
    makes: 'atMostOne',
    fields: { seed: 'setting', from: 'setting', to: 'setting' },
    dependsOn: 'position',
  }),
  sampleWithReplacement: perRecord({
    keepsKeys: true,
    makes: 'many',
    fields: { seed: 'setting', mean: 'setting' },
    dependsOn: 'position',
  }),
};

function perRecord<Fields>({ makes, ...traits }: NoInfer<Traits<Fields>>): Descriptor<Fields> {
  return perPartition<Fields>({ ...traits, demandOnInput: makes === 'many' ? allOrUnknown : asMany });
}
