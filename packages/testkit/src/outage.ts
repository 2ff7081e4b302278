import type { CheckOptions } from './run.js';

/** Runs `during` in an outage, which is ended afterwards, or by `end` if `during` never returns. */
export function outageControl(outage: CheckOptions['outage']) {
  let restore: (() => unknown) | undefined;
  async function end(): Promise<void> {
    const pending = restore;
    restore = undefined;
    await pending?.();
  }
  return {
    end,
    async during(work: () => Promise<void>): Promise<void> {
      restore = await outage?.();
      try {
        await work();
      } finally {
        await end();
      }
    },
  };
}
