// In the plan, a join is a cogroup and a step that pairs up its groups. While its input fits in memory, a `JoinTable`
// does the work of both, and spares an array for each key and each pair.
import type { Rows } from '../../columns/column-rows.js';
import type { BuiltIn } from '../../operators/record.js';
import type { Step } from '../../protocol/stage.js';
import { MAX_KEYS, type Pairs } from '../../shuffle/external-aggregate.js';
import { JoinTable, type MayLack } from '../../shuffle/join-table.js';
import type { RecordStep } from './record.js';
import type { StepRun } from './runner.js';
import { cogroup, failureIn, rowsOf } from './shuffle.js';

const JOINS: Partial<Record<BuiltIn, MayLack>> = {
  join: [false, false],
  leftOuterJoin: [false, true],
  rightOuterJoin: [true, false],
  fullOuterJoin: [true, true],
};

/** `undefined` unless these two steps are a join. */
export function mayLackIn({ operator }: RecordStep, parent: Step): MayLack | undefined {
  return parent.operator.kind === 'cogroup' && 'builtIn' in operator
    ? operator.builtIn && JOINS[operator.builtIn]
    : undefined;
}

/** For a loop whose first step is the join: its pairs or, if they do not fit in memory, the groups for that step. */
export async function* runJoin(mayLack: MayLack, run: StepRun): AsyncGenerator<Rows> {
  const memory = run.task.newMemory();
  const table = new JoinTable();
  const input = rowsOf(run);
  async function* fromTheStart(): AsyncGenerator<Pairs> {
    yield* table.takeBack();
    yield* input;
  }
  try {
    for (let next = await input.next(); !next.done; next = await input.next()) {
      table.add(next.value);
      if (table.count < MAX_KEYS && (await memory.allows(table.size()))) continue;
      memory.release();
      return yield* cogroup(fromTheStart(), run);
    }
    yield* table.joined(mayLack);
    memory.release();
  } catch (error) {
    throw failureIn(run, error);
  } finally {
    await input.return(undefined);
  }
}
