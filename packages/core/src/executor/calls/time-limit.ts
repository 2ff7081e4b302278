import { deferred } from '../../support/async.js';
import { afterWaiting } from '../../support/patience.js';
import { runInContext, taskContext } from '../task-context.js';

/** Settles like `call`, or rejects after `ms`. Inside it, `taskContext().signal` also aborts at that time. */
export async function callWithin(ms: number, call: () => unknown): Promise<unknown> {
  const context = taskContext();
  const controller = new AbortController();
  const cancel = (): void => controller.abort(context.signal.reason);
  const timeout = deferred<never>();
  const timer = afterWaiting(ms, () => {
    const error = new DOMException(`The call took longer than its timeoutMs of ${ms}.`, 'TimeoutError');
    // First, so that the attempt fails with this and not with whatever a client makes of the abort.
    timeout.reject(error);
    controller.abort(error);
  }).unref();
  // Not AbortSignal.any, whose signals stay in memory for as long as the task's does.
  context.signal.addEventListener('abort', cancel);
  try {
    const own = { ...context, signal: controller.signal };
    return await runInContext(own, true, async () => Promise.race([timeout.promise, call()]));
  } finally {
    clearInterval(timer);
    context.signal.removeEventListener('abort', cancel);
  }
}
