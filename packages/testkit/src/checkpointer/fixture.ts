import type { Checkpointer, CheckpointStore, Site } from '@afterglow/core';
import { uniqueId } from '../bytes.js';
import { outageControl } from '../outage.js';
import type { CheckOptions } from '../run.js';
import { traveller } from '../travel/traveller.js';

export type Fixture = ReturnType<typeof makeFixture>;

/** What one check works with. Each store that it opens stands for another application. */
export function makeFixture(checkpointer: Checkpointer, options: CheckOptions) {
  const opened: CheckpointStore[] = [];
  const outage = outageControl(options.outage);
  const { elsewhere, recall } = traveller(checkpointer, 'the checkpointer');
  return {
    /** A checkpoint name that nothing else uses. */
    name: uniqueId(),
    async open(site: Partial<Site> = {}): Promise<CheckpointStore> {
      const store = await checkpointer.open({ appId: uniqueId(), executorId: 'driver', ...site });
      opened.push(store);
      return store;
    },
    elsewhere,
    duringOutage: outage.during,
    async clear(): Promise<void> {
      await recall();
      await outage.end();
      await Promise.all(opened.map((store) => store.close()));
    },
  };
}
