import type {
  ByteRange,
  Checkpointer,
  FileFormat,
  FileSystemBackend,
  MemoryBackend,
  StoreBackend,
} from '@afterglow/core';
import { blockStoreSuite } from './block-store/suite.js';
import { checkpointerSuite } from './checkpointer/suite.js';
import type { FileFormatCheckOptions } from './file-format/fixture.js';
import { fileFormatSuite } from './file-format/suite.js';
import { type FileSystemCheckOptions, fileSystemSuite } from './file-system/suite.js';
import { memoryStoreSuite } from './memory-store.js';
import { type CheckOptions, type Report, registerSuite, runSuite, type TestFunction } from './run.js';

export type { FaultOptions } from './faults/faulty-store.js';
export { withFaults } from './faults/with-faults.js';
export type { CheckOptions, FileFormatCheckOptions, FileSystemCheckOptions, Report, TestFunction };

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
 * Checks a checkpointer against its contract. That contract has no way to delete, so about 70 MiB stay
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

/** Checks a file system against its contract, below `root`. That contract has no way to delete, so empty markers stay behind. */
export async function checkFileSystem(backend: FileSystemBackend, options: FileSystemCheckOptions): Promise<Report> {
  return runSuite(fileSystemSuite(backend, options));
}

/** Registers the checks of `checkFileSystem` with Vitest or `node:test`. */
export function testFileSystem(test: TestFunction, backend: FileSystemBackend, options: FileSystemCheckOptions): void {
  const suite = fileSystemSuite(backend, options);
  registerSuite(test, `${backend.name} file system`, suite);
}

/** Checks a backend for the `memory` slot against the `MemoryStore` contract. */
export async function checkMemoryStore(
  backend: MemoryBackend,
  options: Pick<CheckOptions, 'timeoutMs'> = {},
): Promise<Report> {
  return runSuite(memoryStoreSuite(backend, options));
}

/** Registers the checks of `checkMemoryStore` with Vitest or `node:test`. */
export function testMemoryStore(
  test: TestFunction,
  backend: MemoryBackend,
  options: Pick<CheckOptions, 'timeoutMs'> = {},
): void {
  const suite = memoryStoreSuite(backend, options);
  registerSuite(test, `${backend.name} memory store`, suite);
}

/** Checks a format against its contract, with `records`. It writes no file. */
export async function checkFileFormat<T, Written, Split extends ByteRange>(
  format: FileFormat<T, Written, Split>,
  options: FileFormatCheckOptions,
): Promise<Report> {
  return runSuite(fileFormatSuite(format as FileFormat, options));
}

/** Registers the checks of `checkFileFormat` with Vitest or `node:test`. */
export function testFileFormat<T, Written, Split extends ByteRange>(
  test: TestFunction,
  format: FileFormat<T, Written, Split>,
  options: FileFormatCheckOptions,
): void {
  const suite = fileFormatSuite(format as FileFormat, options);
  registerSuite(test, `${format.name} format`, suite);
}
