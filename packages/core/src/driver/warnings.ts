import type { EngineWarning, Warning } from '../support/errors.js';
import { BoundedMap } from '../support/remember.js';

export type Warn = (warning: EngineWarning) => void;

/** Also takes warnings with codes that are not ours, as from a user's format. */
export type WarnOfAny = (warning: Warning & { topic?: string }) => void;

/** Of the warnings with the same `topic`, passes on only the first. */
export function warnOnce(onWarning: (warning: Warning) => void): WarnOfAny {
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
