// The transformations that regroup records, built from a few shuffling operators.
import type { BuiltIn } from '../../operators/record.js';
import type { Combining, ShuffleOperators } from '../../operators/shuffle.js';
import { checkBoolean, checkFunction } from '../../support/check.js';
import { Call, checkPartitions, type Plan } from '../plan.js';
import { applying } from './narrow.js';

type Count = number | undefined;

export function shuffled(
  kind: 'partitionBy' | 'repartition' | 'groupByKey' | 'cogroup',
  parents: Plan[],
  n: Count,
  call: Call = new Call(parents[0].engine, kind),
): Plan {
  return call.add(parents, { operator: { kind }, partitions: checkPartitions(n) });
}

export function reduceByKey(plan: Plan, fn: unknown, n: Count): Plan {
  const call = new Call(plan.engine, 'reduceByKey');
  return combined(call, plan, 'reduce', checkFunction('The argument of reduceByKey()', fn), n);
}

export function aggregateByKey(plan: Plan, operation: string, zero: unknown, functions: unknown[], n: Count): Plan {
  const checked = functions.map((fn) => checkFunction(`Each function of ${operation}()`, fn));
  return combined(new Call(plan.engine, operation), plan, 'aggregate', [zero, ...checked], n);
}

export function combineByKey(plan: Plan, functions: unknown[], n: Count): Plan {
  const checked = functions.map((fn) => checkFunction('Each function of combineByKey()', fn));
  return combined(new Call(plan.engine, 'combineByKey'), plan, 'combine', checked, n);
}

function combined(
  call: Call,
  plan: Plan,
  mode: Exclude<Combining['mode'], 'first'>,
  functions: unknown,
  n: Count,
): Plan {
  const resource = call.pack(functions);
  return call.add([plan], {
    operator: { kind: 'combineByKey', mode, code: resource.id },
    resources: [resource],
    partitions: checkPartitions(n),
  });
}

export function distinct(plan: Plan, n: Count): Plan {
  const call = new Call(plan.engine, 'distinct');
  const operator = { kind: 'combineByKey', mode: 'first' } as const;
  const firsts = call.add([asKeys(call, plan)], { operator, partitions: checkPartitions(n) });
  return call.add([firsts], { operator: { kind: 'keys' } });
}

export function groupBy(plan: Plan, fn: unknown, n: Count): Plan {
  const call = new Call(plan.engine, 'groupBy');
  return shuffled('groupByKey', [applying(plan, 'keyBy', fn, call)], n, call);
}

export function sortByKey(plan: Plan, ascending: boolean, n: Count): Plan {
  return sorted(new Call(plan.engine, 'sortByKey'), plan, { ascending, keepsPairs: true }, n);
}

export function sortBy(plan: Plan, fn: unknown, ascending: boolean, n: Count): Plan {
  const call = new Call(plan.engine, 'sortBy');
  const pairs = sorted(call, applying(plan, 'keyBy', fn, call), { ascending, keepsPairs: false }, n);
  return call.add([pairs], { operator: { kind: 'values' } });
}

function sorted(call: Call, plan: Plan, { ascending, keepsPairs }: ShuffleOperators['sortByKey'], n: Count): Plan {
  return call.add([plan], {
    operator: { kind: 'sortByKey', ascending: checkBoolean('ascending', ascending), keepsPairs },
    partitions: checkPartitions(n),
  });
}

export function join(operation: (BuiltIn & `${string}oin`) | 'subtractByKey', left: Plan, right: Plan, n: Count): Plan {
  const call = new Call(left.engine, operation);
  const builtIn = operation === 'subtractByKey' ? 'onlyLeft' : operation;
  return call.add([shuffled('cogroup', [left, right], n, call)], { operator: { kind: 'flatMapValues', builtIn } });
}

export function intersection(left: Plan, right: Plan, n: Count): Plan {
  const call = new Call(left.engine, 'intersection');
  const groups = shuffled('cogroup', [asKeys(call, left), asKeys(call, right)], n, call);
  return call.add([groups], { operator: { kind: 'flatMap', builtIn: 'inBoth' } });
}

export function subtract(left: Plan, right: Plan, n: Count): Plan {
  const call = new Call(left.engine, 'subtract');
  const groups = shuffled('cogroup', [asKeys(call, left), asKeys(call, right)], n, call);
  return call.add([call.add([groups], { operator: { kind: 'flatMapValues', builtIn: 'onlyLeft' } })], {
    operator: { kind: 'keys' },
  });
}

function asKeys(call: Call, plan: Plan): Plan {
  return call.add([plan], { operator: { kind: 'map', builtIn: 'withoutValue' } });
}
