import { EXIT } from './command.js';

/** Resolves at SIGTERM or Ctrl-C. A second one ends the process at once. */
export function firstSignal(): Promise<void> {
  let signals = 0;
  return new Promise((resolve) => {
    const onSignal = (): void => (signals++ === 0 ? resolve() : process.exit(EXIT.failed));
    process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  });
}
