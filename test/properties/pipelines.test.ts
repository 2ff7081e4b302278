import { setTimeout } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { executorIds, newContext } from '../support/context.mjs';
import { newFolder } from '../support/files.mjs';
import { build, canonical, pipelines } from '../support/pipelines.mjs';
import { cases } from '../support/properties.mjs';
import { LEVELS } from '../support/values.mjs';

test.each([0, '100KiB', '1MiB'])(
  'random pipelines equal plain arrays, with a budget of %s and executors dying',
  { timeout: 180_000 },
  async (budget) => {
    const sc = await newContext({ budget });
    await sc.setCheckpointDir(newFolder());
    const kill = fc.option(fc.record({ afterMs: fc.nat(40), victim: fc.nat(1) }), { freq: 2 });
    const property = fc.asyncProperty(
      pipelines([...LEVELS, 'MEMORY_AND_DISK_2', 'checkpoint']),
      kill,
      async (pipeline, death) => {
        const datasets = build(sc, pipeline);
        const { rdd, array } = datasets.at(-1);
        const killing = death && setTimeout(death.afterMs).then(() => sc.killExecutor(executorIds(sc)[death.victim]));
        const first = await rdd.collect();
        await killing;
        expect(canonical(first)).toBe(canonical(array));
        expect(JSON.stringify(await rdd.collect())).toBe(JSON.stringify(first));
        for (const dataset of datasets) await dataset.rdd.unpersist();
      },
    );
    await fc.assert(property, { seed: String(budget).length, numRuns: cases(25) });
  },
);
