// Operators that make each partition from the stream of one partition of their parent.
import { CALL_FIELDS, type Calls } from './calls.js';
import { allIfAny, allOrUnknown, alwaysUnknown, asMany } from './demand.js';
import type { Descriptor, Descriptors, NoFields, WithFunction } from './descriptor.js';
import { narrow, samePartitions } from './layout.js';

export interface PartitionOperators {
  /** Stands where an RDD's own operator was, once a checkpoint has cut its lineage. */
  identity: NoFields;
  glom: NoFields;
  mapPartitions: WithFunction;
  mapPartitionsWithIndex: WithFunction;
  mapAsync: Calls;
  mapBatches: Calls;
}

interface Traits<Fields> extends Pick<Descriptor<Fields>, 'callsInFlight' | 'demandOnInput' | 'fields' | 'dependsOn'> {
  /** Whether a pair keeps its key, so that a parent that is partitioned by key stays so. */
  keepsKeys: boolean;
}

export const FUNCTION = { code: 'function' } as const;

export const PARTITION_OPERATORS: Descriptors<PartitionOperators> = {
  identity: perPartition({ keepsKeys: true, demandOnInput: asMany, fields: {}, dependsOn: 'input' }),
  glom: perPartition({ keepsKeys: false, demandOnInput: allIfAny, fields: {}, dependsOn: 'input' }),
  mapPartitions: perPartition({ keepsKeys: false, demandOnInput: alwaysUnknown, fields: FUNCTION, dependsOn: 'input' }),
  mapPartitionsWithIndex: perPartition({
    keepsKeys: false,
    demandOnInput: alwaysUnknown,
    fields: FUNCTION,
    dependsOn: 'position',
  }),
  mapAsync: perPartition({
    keepsKeys: false,
    demandOnInput: asMany,
    callsInFlight,
    fields: CALL_FIELDS,
    dependsOn: 'input',
  }),
  mapBatches: perPartition({
    keepsKeys: false,
    demandOnInput: allOrUnknown,
    callsInFlight,
    fields: CALL_FIELDS,
    dependsOn: 'input',
  }),
};

function callsInFlight({ concurrency }: Calls): number {
  return concurrency;
}

export function perPartition<Fields>({ keepsKeys, ...traits }: NoInfer<Traits<Fields>>): Descriptor<Fields> {
  return {
    className: 'MapPartitionsRDD',
    layout: (_, [parent]) => narrow([parent], parent.partitions, keepsKeys && parent.hashed),
    inputs: samePartitions,
    readsParentsTogether: false,
    prerequisite: 'none',
    ...traits,
  };
}
