import type { Warning } from '../support/errors.js';
import { BoundedMap } from '../support/memo.js';

/** Warnings with the same `topic` are shown once. */
export type Warn = (warning: Warning & { topic?: string }) => void;

export function warnOnce(onWarning: (warning: Warning) => void): Warn {
  const shown = new BoundedMap<string, true>(100_000);
  return ({ code, message, topic }) => {
    if (topic !== undefined && shown.has(topic)) return;
    if (topic !== undefined) shown.set(topic, true);
    try {
      onWarning({ code, message });
    } catch (error) {
      // The engine is in the middle of something. The error surfaces as one from any other listener would.
      queueMicrotask(() => {
        throw error;
      });
    }
  };
}

export function printWarning({ message }: Warning): void {
  process.stderr.write(`afterglow: ${message}\n`);
}
