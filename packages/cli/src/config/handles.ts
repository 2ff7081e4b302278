import { AsyncLocalStorage, createHook } from 'node:async_hooks';

/**
 * Notes the timers and sockets that `load` opens, now or later. Piped input ends when the process has nothing left to
 * do, which would be never while a config holds one. They are released only then, since a line may wait for them.
 */
export async function withHandlesNoted<T>(load: () => Promise<T>): Promise<{ loaded: T; release(): void }> {
  const isLoading = new AsyncLocalStorage<true>();
  const handles: WeakRef<{ unref(): void }>[] = [];
  let isReleased = false;
  const release = (): void => {
    isReleased = true;
    for (const handle of handles.splice(0)) handle.deref()?.unref();
  };
  createHook({
    init(_id, type, _trigger, resource) {
      if (type === 'PROMISE' || !isLoading.getStore() || !('unref' in resource)) return;
      handles.push(new WeakRef(resource as { unref(): void }));
      // The handle is still being made.
      if (isReleased) process.nextTick(release);
    },
  }).enable();
  return { loaded: await isLoading.run(true, load), release };
}
