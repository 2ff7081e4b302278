// The actions that bring records to the driver.
import { holdsTyped } from '../../codec/holds-typed.js';
import { withTypes } from '../../codec/types-in-use.js';
import { Extremes } from '../../keys/extremes.js';
import { partitionOf } from '../../keys/hash.js';
import { mapByValue } from '../../keys/value-map.js';
import type { Job } from '../../scheduler/job.js';
import { nondeterministic, Outdated } from '../../scheduler/job.js';
import { StreamedResults } from '../../scheduler/streamed-results.js';
import { checkBoolean, checkInteger, show } from '../../support/check.js';
import { AfterglowError } from '../../support/errors.js';
import { seededRandom } from '../../support/random.js';
import { endsOf, locateIn } from '../../support/search.js';
import { indices } from '../../support/shares.js';
import { type ActionOptions, Call, type Plan } from '../plan.js';
import { checkSeed } from './narrow.js';
import { emptyRdd, gather, recordsOf } from './results.js';

type Options = ActionOptions | undefined;

export async function collect<T>(plan: Plan, options: Options): Promise<T[]> {
  return gather(new Call(plan.engine, 'collect'), plan, { kind: 'collect' }, options);
}

export async function collectAsMap<K, V>(plan: Plan, options: Options): Promise<Map<K, V>> {
  const map = mapByValue<K, V>(plan.engine.codec.types);
  for (const pair of await gather<[K, V]>(new Call(plan.engine, 'collectAsMap'), plan, { kind: 'collect' }, options)) {
    if (!Array.isArray(pair) || pair.length !== 2)
      throw new AfterglowError(
        'INVALID_RECORD',
        `collectAsMap() needs [key, value] pairs, but a record is ${show(pair)}. Make pairs with map() or keyBy() first.`,
      );
    map.set(pair[0], pair[1]);
  }
  return map;
}

/** Tries one partition, then four times as many as it has tried, until it has enough. */
export async function take<T>(
  plan: Plan,
  count: number,
  options: Options,
  call: Call = new Call(plan.engine, 'take'),
): Promise<T[]> {
  checkInteger('The count of take()', count);
  return call.run(plan, options, async (job) => {
    let records: T[] = [];
    for (let from = 0, width = 1; from < plan.node.partitions && records.length < count; ) {
      const wave = indices(Math.min(plan.node.partitions - from, width)).map((index) => from + index);
      const results = await job.run(plan.node, { kind: 'collect', limit: count - records.length }, wave);
      records = records.concat(await recordsOf<T>(job, results));
      from += results.length;
      // A partition that failed is asked again, alone, for just the records that are still needed.
      width = results.length < wave.length ? 1 : 3 * from;
    }
    return records.slice(0, count);
  });
}

export async function first<T>(plan: Plan, options: Options): Promise<T> {
  const call = new Call(plan.engine, 'first');
  const records = await take<T>(plan, 1, options, call);
  if (records.length === 0) throw emptyRdd(call, 'Check isEmpty() first, or use take(1).');
  return records[0];
}

export async function isEmpty(plan: Plan, options: Options): Promise<boolean> {
  const call = new Call(plan.engine, 'isEmpty');
  // The record itself need not be one that can travel.
  const marks = call.add([plan], { operator: { kind: 'map', builtIn: 'nothing' } });
  return (await take(marks, 1, options, call)).length === 0;
}

export async function extremes<T>(
  plan: Plan,
  operation: string,
  count: number,
  key: unknown,
  options: Options,
): Promise<T[]> {
  const call = new Call(plan.engine, operation);
  const [fn, settings] =
    typeof key === 'object' && key !== null && options === undefined ? [undefined, key] : [key, options];
  const greatest = operation === 'top' || operation === 'max';
  const { resource, use } = fn === undefined ? {} : call.packReader(fn);
  if (checkInteger(`The count of ${operation}()`, count) === 0) return [];
  const entries = await gather<[unknown, T]>(
    call,
    plan,
    { kind: 'extremes', count, greatest, code: resource?.id, use },
    settings,
    resource,
  );
  if (entries.length === 0 && (operation === 'min' || operation === 'max'))
    throw emptyRdd(call, 'Check isEmpty() first, or use top(1).');
  return best(entries, count, greatest);
}

function best<T>(entries: [unknown, T][], count: number, greatest: boolean): T[] {
  const all = new Extremes(count, greatest);
  for (const [key, record] of entries) all.add(key, record);
  return all.best().map(([, record]) => record as T);
}

export async function takeSample<T>(
  plan: Plan,
  withReplacement: boolean,
  count: number,
  given: number | Options,
  options: Options,
): Promise<T[]> {
  const call = new Call(plan.engine, 'takeSample');
  const [seed, settings] = typeof given === 'object' ? [checkSeed(), given] : [checkSeed(given), options];
  checkBoolean('withReplacement', withReplacement);
  if (checkInteger('The count of takeSample()', count) === 0) return [];
  if (withReplacement) return call.run(plan, settings, (job) => drawWithReplacement<T>(job, count, seed));
  return best(await gather<[number, T]>(call, plan, { kind: 'takeSample', count, seed }, settings), count, false);
}

async function drawWithReplacement<T>(job: Job, count: number, seed: number): Promise<T[]> {
  const sizes = (await job.run(job.root, { kind: 'count' })).map((result) => result.records);
  const ends = endsOf(sizes);
  const total = ends.at(-1) ?? 0;
  if (total === 0) return [];
  const random = seededRandom(seed, 0);
  const positions = sizes.map((): number[] => []);
  const draws = indices(count).map(() => {
    const [partition, position] = locateIn(ends, Math.floor(random() * total));
    positions[partition].push(position);
    return { partition, position };
  });
  const results = await job.run(job.root, { kind: 'pick', positions });
  const picked = await Promise.all(
    results.map(
      async (result) =>
        new Map((await recordsOf<[number, T]>(job, [result])).map(([position, record]) => [position, [record]])),
    ),
  );
  return draws.flatMap(({ partition, position }) => picked[partition].get(position) ?? []);
}

/** An RDD that is partitioned by key has only one partition to search. */
export async function lookup<V>(plan: Plan, key: unknown, options: Options): Promise<V[]> {
  const call = new Call(plan.engine, 'lookup');
  const resource = call.pack([key]);
  return call.run(plan, options, async (job) => {
    const { hashed, partitions } = plan.node.layout;
    const { codec, persistence } = plan.engine;
    const home = withTypes(codec.types, () => partitionOf(key, partitions));
    // An earlier run may have had another definition of the key's type, which shows only where such keys are read.
    const mayBeElsewhere = holdsTyped([key], codec.types) && persistence.mayReadEarlierRun(plan.node);
    job.hold(resource);
    return recordsOf<V>(
      job,
      await job.run(plan.node, { kind: 'lookup', code: resource.id }, hashed && !mayBeElsewhere ? [home] : undefined),
    );
  });
}

/** Computes a few partitions ahead of the reader, and no more. */
export async function* stream<T>(plan: Plan, call: Call): AsyncGenerator<T, void> {
  const { job, end } = await plan.engine.scheduler.openJob(plan.node, call.name, undefined);
  const { executors, codec } = plan.engine;
  const start = (from: number): { results: StreamedResults; done: Promise<void> } => {
    const results = new StreamedResults(from, plan.node.partitions);
    return { results, done: job.gather(plan.node, { kind: 'collect' }, results).catch((error) => results.stop(error)) };
  };
  let hasStreamed = false;
  try {
    let run = start(0);
    for (let next = 0; next < plan.node.partitions; ) {
      const result = await executors
        .whileBusy(run.results.take(next, executors.all.length))
        .catch((error) => (error instanceof Outdated ? undefined : Promise.reject(error)));
      if (job.outdated || !result) {
        if (hasStreamed) throw nondeterministic(job);
        // The stage ends as soon as it is asked for a task.
        run.results.pace.onChange();
        await executors.whileBusy(run.done);
        job.outdated = false;
        run = start(next);
        continue;
      }
      next++;
      for await (const batch of codec.batches([result.bytes])) {
        hasStreamed = true;
        for (const record of batch) yield record as T;
      }
    }
    await run.done;
    await job.complete();
    await end();
  } catch (error) {
    const failure = error instanceof Outdated ? nondeterministic(job) : error;
    await end(failure);
    throw failure;
  } finally {
    const stopped = new AfterglowError('CANCELLED', 'The loop over the RDD ended early.');
    job.abort(stopped);
    await end(stopped);
  }
}
