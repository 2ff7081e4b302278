import assert from 'node:assert/strict';
import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';

/** Fails if a socket, timer or thread that `work` started still holds the event loop soon after it is done. */
export async function assertLetsProcessExit(work: () => Promise<void>): Promise<void> {
  const inside = new AsyncLocalStorage<true>();
  const started = new Map<number, { type: string; resource: { hasRef?(): boolean } }>();
  const hook = createHook({
    init(id, type, _trigger, resource) {
      if (type !== 'PROMISE' && inside.getStore()) started.set(id, { type, resource });
    },
    destroy: (id) => void started.delete(id),
  }).enable();
  const holding = () => [...started.values()].filter(({ resource }) => resource.hasRef?.()).map(({ type }) => type);
  try {
    await inside.run(true, work);
    for (let waits = 0; waits < 40 && holding().length > 0; waits++) await sleep(25);
    assert.ok(holding().length === 0, `These keep the process alive: ${holding().join(', ')}. Unref them while idle.`);
  } finally {
    hook.disable();
    inside.disable();
  }
}
