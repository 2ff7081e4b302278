import { expect, test } from 'vitest';
import { newContext } from '../support/context.mjs';
import { newProject, resultOf } from '../support/programs.mjs';
import { upTo } from '../support/values.mjs';

const nested = (depth) => upTo(depth).reduce((inner) => [inner], 0);

test('nesting, partitions and captured values are refused past their limits, with the remedy', async () => {
  const sc = await newContext();
  expect(
    await sc
      .range(0, 1)
      .map(() => nested(990))
      .persist('DISK_ONLY')
      .count(),
  ).toBe(1);
  await expect(
    sc
      .range(0, 1)
      .map(() => nested(50_000))
      .collect(),
  ).rejects.toThrow(/1000 levels.*Flatten/);
  await expect(
    sc
      .range(0, 1)
      .keyBy(() => nested(200))
      .countByKey(),
  ).rejects.toThrow('nested too deeply');
  const wide = sc.range(0, 1, 1, 2000);
  await expect(wide.cartesian(wide).count()).rejects.toThrow(/limit is 1000000.*coalesce/);
  const huge = new Uint8Array(257 * 2 ** 20);
  expect(() => wide.map(() => huge.length)).toThrow('broadcast');
});

test('a collect that the driver could not hold is refused, and for await reads the same RDD', async () => {
  const project = newProject({
    'main.mjs': `import { createContext } from 'afterglow-rdd';
      const sc = await createContext({ executors: 1 });
      const rdd = sc.range(0, 300_000, 1, 60).map((n) => String(n).padEnd(1000));
      const message = await rdd.collect().catch((error) => error.message);
      let count = 0;
      for await (const _ of rdd) count++;
      console.log(JSON.stringify([message, count]));`,
  });
  expect(await resultOf(project, ['--max-old-space-size=200', 'main.mjs'])).toEqual([
    expect.stringContaining('for await'),
    300_000,
  ]);
});
