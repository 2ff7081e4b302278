import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { onTestFinished, vi } from 'vitest';

/** Has `check` see each call of one of Node's file functions first. It may throw, or return another result. */
export function intercept(name, check) {
  const real = fs[name];
  const spy = vi.spyOn(fs, name).mockImplementation((...args) => check(...args) ?? real(...args));
  syncBuiltinESMExports();
  onTestFinished(() => {
    spy.mockRestore();
    syncBuiltinESMExports();
  });
}

export function failWith(code, errno) {
  throw Object.assign(new Error(code), { code, errno });
}
