import type { TestFunction } from '@afterglow/testkit';
import { expect } from 'vitest';

/** Makes a function that gives the one check of `register` whose name holds `words`. */
export function checkPicker<Rest extends unknown[]>(register: (test: TestFunction, ...rest: Rest) => void) {
  return (words: string, ...rest: Rest): (() => Promise<void>) => {
    const checks: (() => Promise<void>)[] = [];
    register((name, _options, run) => name.includes(words) && checks.push(run), ...rest);
    expect(checks).toHaveLength(1);
    return checks[0];
  };
}
