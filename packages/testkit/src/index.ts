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

/**
 * Checks that a store keeps the promises of `BlockStore`, and resolves to a report. It writes under keys of its own,
 * and removes them afterwards.
 */
export async function checkBlockStore(backend: StoreBackend, options: CheckOptions = {}): Promise<Report> {
  return runSuite(blockStoreSuite(backend, options));
}

/** Registers each check of `checkBlockStore` as a test. Pass the `test` function of Vitest or `node:test`. */
export function testBlockStore(test: TestFunction, backend: StoreBackend, options: CheckOptions = {}): void {
  const suite = blockStoreSuite(backend, options);
  registerSuite(test, backend.name, suite);
}

/**
 * Checks that a checkpointer keeps the promises of `CheckpointStore`, and resolves to a report. A checkpointer has no
 * way to delete, so about 70 MiB stay behind, under names that start with `testkit-` in upper or lower case.
 */
export async function checkCheckpointer(checkpointer: Checkpointer, options: CheckOptions = {}): Promise<Report> {
  return runSuite(checkpointerSuite(checkpointer, options));
}

/** Registers each check of `checkCheckpointer` as a test. Pass the `test` function of Vitest or `node:test`. */
export function testCheckpointer(test: TestFunction, checkpointer: Checkpointer, options: CheckOptions = {}): void {
  const suite = checkpointerSuite(checkpointer, options);
  registerSuite(test, `${checkpointer.name} checkpointer`, suite);
}

/**
 * Checks that a file system keeps the promises of `FileSystem`, and resolves to a report. It writes below the option
 * `root`. A file system has no way to delete, so some empty marker files stay behind.
 */
export async function checkFileSystem(backend: FileSystemBackend, options: FileSystemCheckOptions): Promise<Report> {
  return runSuite(fileSystemSuite(backend, options));
}

/** Registers each check of `checkFileSystem` as a test. Pass the `test` function of Vitest or `node:test`. */
export function testFileSystem(test: TestFunction, backend: FileSystemBackend, options: FileSystemCheckOptions): void {
  const suite = fileSystemSuite(backend, options);
  registerSuite(test, `${backend.name} file system`, suite);
}

/** Checks that a backend for `stores.memory` keeps the promises of `MemoryStore`, and resolves to a report. */
export async function checkMemoryStore(
  backend: MemoryBackend,
  options: Pick<CheckOptions, 'timeoutMs'> = {},
): Promise<Report> {
  return runSuite(memoryStoreSuite(backend, options));
}

/** Registers each check of `checkMemoryStore` as a test. Pass the `test` function of Vitest or `node:test`. */
export function testMemoryStore(
  test: TestFunction,
  backend: MemoryBackend,
  options: Pick<CheckOptions, 'timeoutMs'> = {},
): void {
  const suite = memoryStoreSuite(backend, options);
  registerSuite(test, `${backend.name} memory store`, suite);
}

/**
 * Checks that a format keeps the promises of `FileFormat`, using the option `records`, and resolves to a report. It
 * writes no files.
 */
export async function checkFileFormat<T, Written, Split extends ByteRange>(
  format: FileFormat<T, Written, Split>,
  options: FileFormatCheckOptions,
): Promise<Report> {
  return runSuite(fileFormatSuite(format as FileFormat, options));
}

/** Registers each check of `checkFileFormat` as a test. Pass the `test` function of Vitest or `node:test`. */
export function testFileFormat<T, Written, Split extends ByteRange>(
  test: TestFunction,
  format: FileFormat<T, Written, Split>,
  options: FileFormatCheckOptions,
): void {
  const suite = fileFormatSuite(format as FileFormat, options);
  registerSuite(test, `${format.name} format`, suite);
}
