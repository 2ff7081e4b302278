// The transformations that regroup records, built from a few shuffling operators.
import type { BuiltIn, Combining } from '../../protocol/operators.js';
import { checkBoolean, checkFunction } from '../../support/check.js';
import { Call, checkPartitions, type Plan } from '../plan.js';
import { applying } from './narrow.js';

type Count = number | undefined;

export function shuffled(
  kind: 'partitionBy' | 'repartition' | 'groupByKey' | 'cogroup',
  parents: Plan[],
  n: Count,
  call: Call = new Call(parents[0].scheduler, kind),
): Plan {
  return call.add(parents, { operator: { kind }, partitions: checkPartitions(n) });
}

export function reduceByKey(plan: Plan, fn: unknown, n: Count): Plan {
  const call = new Call(plan.scheduler, 'reduceByKey');
  return combined(call, plan, 'reduce', checkFunction('The argument of reduceByKey()', fn), n);
}

export function aggregateByKey(plan: Plan, operation: string, zero: unknown, functions: unknown[], n: Count): Plan {
  const checked = functions.map((fn) => checkFunction(`Each function of ${operation}()`, fn));
  return combined(new Call(plan.scheduler, operation), plan, 'aggregate', [zero, ...checked], n);
}

export function combineByKey(plan: Plan, functions: unknown[], n: Count): Plan {
  const checked = functions.map((fn) => checkFunction('Each function of combineByKey()', fn));
  return combined(new Call(plan.scheduler, 'combineByKey'), plan, 'combine', checked, n);
}

function combined(call: Call, plan: Plan, mode: Combining['mode'], functions: unknown, n: Count): Plan {
  const resources = functions === undefined ? [] : [call.pack(functions)];
  return call.add([plan], {
    operator: { kind: 'combineByKey', mode, code: resources[0]?.id },
    resources,
    partitions: checkPartitions(n),
  });
}

export function distinct(plan: Plan, n: Count): Plan {
  const call = new Call(plan.scheduler, 'distinct');
  return call.add([combined(call, asKeys(call, plan), 'first', undefined, n)], { operator: { kind: 'keys' } });
}

export function groupBy(plan: Plan, fn: unknown, n: Count): Plan {
  const call = new Call(plan.scheduler, 'groupBy');
  return shuffled('groupByKey', [applying(plan, 'keyBy', fn, call)], n, call);
}

export function sortByKey(
  plan: Plan,
  ascending: boolean,
  n: Count,
  call: Call = new Call(plan.scheduler, 'sortByKey'),
): Plan {
  return call.add([plan], {
    operator: { kind: 'sortByKey', ascending: checkBoolean('ascending', ascending) },
    partitions: checkPartitions(n),
  });
}

export function sortBy(plan: Plan, fn: unknown, ascending: boolean, n: Count): Plan {
  const call = new Call(plan.scheduler, 'sortBy');
  return call.add([sortByKey(applying(plan, 'keyBy', fn, call), ascending, n, call)], { operator: { kind: 'values' } });
}

export function join(operation: (BuiltIn & `${string}oin`) | 'subtractByKey', left: Plan, right: Plan, n: Count): Plan {
  const call = new Call(left.scheduler, operation);
  const builtIn = operation === 'subtractByKey' ? 'onlyLeft' : operation;
  return call.add([shuffled('cogroup', [left, right], n, call)], { operator: { kind: 'flatMapValues', builtIn } });
}

export function intersection(left: Plan, right: Plan, n: Count): Plan {
  const call = new Call(left.scheduler, 'intersection');
  const groups = shuffled('cogroup', [asKeys(call, left), asKeys(call, right)], n, call);
  return call.add([groups], { operator: { kind: 'flatMap', builtIn: 'inBoth' } });
}

export function subtract(left: Plan, right: Plan, n: Count): Plan {
  const call = new Call(left.scheduler, 'subtract');
  const groups = shuffled('cogroup', [asKeys(call, left), asKeys(call, right)], n, call);
  return call.add([call.add([groups], { operator: { kind: 'flatMapValues', builtIn: 'onlyLeft' } })], {
    operator: { kind: 'keys' },
  });
}

function asKeys(call: Call, plan: Plan): Plan {
  return call.add([plan], { operator: { kind: 'map', builtIn: 'withoutValue' } });
}
