import { expect, test } from 'vitest';
import { killAll, newContext, testWithExecutors } from '../support/context.mjs';
import { newJournal } from '../support/files.mjs';

/** A table whose `pages` only the driver can list. `take` gives the pages that have been read. */
function newTable(pages) {
  const { note, take } = newJournal();
  const connection = { pending: Promise.resolve(pages) };
  const source = {
    name: 'table',
    partitions: () => connection.pending,
    async *read({ id, rows }) {
      note(id, 'this word does not make the connection travel');
      yield* rows;
    },
  };
  return { source, take };
}

test('a source is listed for each job and read lazily, until a cache holds its records', async () => {
  const sc = await newContext();
  const pages = [{ id: 1, rows: [new Date(1), 2n] }];
  const { source, take } = newTable(pages);
  const rdd = sc.source(source);
  expect([String(rdd), await rdd.getNumPartitions(), take()]).toEqual([expect.stringMatching(/^table Source/), 1, []]);
  pages.push({ id: 2, rows: [] }, { id: 3, rows: ['c'] });
  expect([await rdd.first(), take()]).toEqual([new Date(1), ['1']]);
  expect(await rdd.cache().collect()).toEqual([new Date(1), 2n, 'c']);
  take();
  pages.pop();
  expect([await rdd.count(), take()]).toEqual([3, []]);
  await rdd.unpersist();
  expect(await rdd.count()).toBe(2);
});

testWithExecutors('lost records are read again from the partitions that were listed', async () => {
  const sc = await newContext();
  const { source, take } = newTable([1, 2].map((id) => ({ id, rows: [id] })));
  const rdd = sc.source(source).cache();
  await rdd.count();
  take();
  await killAll(sc);
  expect([await rdd.collect(), take()]).toEqual([
    [1, 2],
    ['1', '2'],
  ]);
});

test('a source with no version is counted again by each job that numbers its records', async () => {
  const sc = await newContext();
  const { note, read } = newJournal();
  const reads = sc.accumulator(0);
  const numbered = sc
    .source({
      name: 'growing',
      partitions: () => ['old', 'new'],
      read(partition) {
        reads.add(1);
        return partition === 'old' ? read() : ['last'];
      },
    })
    .zipWithIndex()
    .values();
  expect(await numbered.collect()).toEqual([0]);
  note('first');
  expect([await numbered.collect(), reads.value]).toEqual([[0, 1], 2]);
});

test('after a job is cancelled while its source hangs, the next asks again, and the late answer changes nothing', async () => {
  const sc = await newContext();
  let answerLate = (_) => {};
  const answers = [new Promise((resolve) => (answerLate = resolve)), ['new']];
  const rdd = sc.source({ name: 'slow', partitions: () => answers.shift(), read: (word) => [word] }).cache();
  await expect(rdd.collect({ signal: AbortSignal.timeout(10) })).rejects.toMatchObject({ code: 'CANCELLED' });
  expect(await rdd.collect()).toEqual(['new']);
  answerLate(['old', 'old']);
  expect([await rdd.collect(), await rdd.collect()]).toEqual([['new'], ['new']]);
});

test('a source may be an instance of a class', async () => {
  class Multiples {
    name = 'multiples';
    factor = 3;
    partitions() {
      return [1, 2];
    }
    *read(n) {
      yield n * this.factor;
    }
  }
  expect(await (await newContext()).source(new Multiples()).collect()).toEqual([3, 6]);
});

test('mistakes in a source are errors that name them', async () => {
  const sc = await newContext();
  const fail = () => {
    throw new Error('on purpose');
  };
  const mistakes = [
    [{ name: undefined }, 'INVALID_ARGUMENT', "source's name"],
    [{ read: undefined }, 'INVALID_ARGUMENT', "source's read"],
    [{ version: 'v1' }, 'INVALID_ARGUMENT', "source's version"],
    [{ partitions: () => 4 }, 'INVALID_ARGUMENT', 'an array'],
    [{ partitions: () => new Array(1_000_001) }, 'LIMIT_EXCEEDED', '1000000'],
    [{ partitions: () => [{ fail }] }, 'NOT_STORABLE', 'Partition 0 of the source "faulty"'],
    [{ partitions: fail }, 'USER_CODE', 'partitions() of the source "faulty" failed: on purpose'],
    [{ version: fail }, 'USER_CODE', 'version() of the source "faulty"'],
    [{ read: fail }, 'USER_CODE', '(faulty), partition 0: Error: on purpose'],
    [{ read() {} }, 'INVALID_RECORD', 'iterable'],
  ];
  for (const [changes, code, words] of mistakes) {
    const attempt = async () =>
      sc.source({ name: 'faulty', partitions: () => [0], read: () => [], ...changes }).count();
    await expect(attempt(), words).rejects.toMatchObject({ code, message: expect.stringContaining(words) });
  }
});
