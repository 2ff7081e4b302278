// Saves parts in memory the way the engine does.
import assert from 'node:assert/strict';
import { isUint8Array } from 'node:util/types';
import type { FileFormat } from '@afterglow/core';
import { assertBytes, bytesOf, chunksOf, MiB } from '../bytes.js';
import type { Sides } from './reader.js';

/** The batches of one partition. */
export type Part = unknown[][];

export async function saveParts(
  { driver, executor, carry }: Sides,
  parts: Part[],
  memoryBytes = 64 * MiB,
): Promise<Buffer[]> {
  const summaries = [];
  for (const part of driver.survey ? parts : [])
    summaries.push(await carry(await executor.survey?.summarize(streamOf(part))));
  const surveyed = await carry(await driver.survey?.combine(summaries));

  const written = [];
  for (const part of parts) written.push(await writePart(executor, part, surveyed, memoryBytes));
  const descriptions = await carry(written.map(({ described }) => described));
  await driver.checkParts?.(descriptions.flat(), { warn() {} });
  const amendments = driver.amendParts?.(descriptions.map(([description], at) => ({ description, isFirst: at === 0 })));
  assert.ok((amendments?.length ?? 0) <= parts.length, 'amendParts gave more amendments than there are parts.');
  return Promise.all(
    written.map(({ bytes }, at) => (amendments?.[at] ? bytesOf(amendments[at](chunksOf(bytes))) : bytes)),
  );
}

async function writePart(format: FileFormat, part: Part, surveyed: unknown, memoryBytes: number) {
  let described: unknown[] = [];
  let hasReadAll = false;
  async function* batches() {
    yield* streamOf(part);
    hasReadAll = true;
  }
  const describePart = (description: unknown): void => {
    described = [description];
  };
  const kept: [Uint8Array, Buffer][] = [];
  for await (const chunk of format.write?.(batches(), { describePart, partitionBy: [], surveyed, memoryBytes }) ?? []) {
    assert.ok(isUint8Array(chunk), `write must yield bytes, but it yielded a value of type ${typeof chunk}.`);
    kept.push([chunk, Buffer.from(chunk)]);
  }
  assert.ok(hasReadAll, 'write ended before it had read all the batches.');
  for (const [chunk, copy] of kept) assertBytes(chunk, copy, 'write changed a chunk after yielding it: it');
  return { bytes: Buffer.concat(kept.map(([, copy]) => copy)), described };
}

async function* streamOf(part: Part): AsyncGenerator<unknown[]> {
  for (const batch of part) yield batch.slice();
}
