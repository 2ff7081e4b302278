import { onExit, signals } from 'signal-exit';
import { ignore } from '../faults.js';

/** Runs `cleanUp` when the process exits or a signal ends it. Returns a function that cancels this. */
export function atExit(cleanUp: () => void): () => void {
  const earlier = new Set(signals.flatMap((signal) => process.listeners(signal)));
  const cancel = onExit(() => cleanUp());
  // signal-exit ends the process if it finds no other listener. A user's `once` listener that ran before
  // it would be gone by then, so signal-exit's listener is moved to the front.
  for (const signal of signals) {
    const listeners = process.listeners(signal);
    const added = listeners.find((listener) => !earlier.has(listener));
    if (added && listeners.length > 1) process.removeListener(signal, added).prependListener(signal, added);
  }
  // Node ignores this signal, so that a write past `ulimit -f` only fails. Once signal-exit has listened for it, it would
  // end the process unless another listener is there for good.
  if (!process.listeners('SIGXFSZ').includes(ignore)) process.on('SIGXFSZ', ignore);
  return cancel;
}
