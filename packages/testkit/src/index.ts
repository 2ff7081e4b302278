import type { Checkpointer, StoreBackend } from '@afterglow/core';
import { blockStoreSuite } from './block-store/suite.js';
import { checkpointerSuite } from './checkpointer/suite.js';
import { type CheckOptions, type Report, registerSuite, runSuite, type TestFunction } from './run.js';

export type { CheckOptions, Report, TestFunction };

/** Checks a backend against the `BlockStore` contract, under keys of its own that it removes again. */
export async function checkBlockStore(backend: StoreBackend, options: CheckOptions = {}): Promise<Report> {
  return runSuite(blockStoreSuite(backend, options));
}

/** Registers the checks of `checkBlockStore` with Vitest or `node:test`. */
export function testBlockStore(test: TestFunction, backend: StoreBackend, options: CheckOptions = {}): void {
  const suite = blockStoreSuite(backend, options);
  registerSuite(test, backend.name, suite);
}

/**
 * Checks a checkpointer against its contract. That contract has no way to delete, so a few megabytes stay
 * behind, under names that start with `testkit-` in either case.
 */
export async function checkCheckpointer(checkpointer: Checkpointer, options: CheckOptions = {}): Promise<Report> {
  return runSuite(checkpointerSuite(checkpointer, options));
}

/** Registers the checks of `checkCheckpointer` with Vitest or `node:test`. */
export function testCheckpointer(test: TestFunction, checkpointer: Checkpointer, options: CheckOptions = {}): void {
  const suite = checkpointerSuite(checkpointer, options);
  registerSuite(test, `${checkpointer.name} checkpointer`, suite);
}
