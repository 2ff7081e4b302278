import { byteLength } from '../codec/bytes.js';
import type { ScratchBlock } from '../storage/scratch.js';
import type { Fill } from '../storage/tiers/tier.js';
import type { StepPartition } from './operators/runner.js';

const PIECE_BYTES = 1024 * 1024;

/**
 * A store is told a partition's fingerprint before its first byte, but only after its last is it known whether it holds
 * a result of `onError`. So this sets the partition aside, and only then stores it with the fill that `open` gives.
 */
export function deferredFill(
  { task, step, partition }: StepPartition,
  open: (isReusable: boolean) => Fill,
  codec = task.services.blocks.codec,
): Fill {
  const { scratch, driver } = task.services;
  const writer = codec.writer();
  const pieces: (ScratchBlock | Uint8Array[])[] = [];
  let chunks: Uint8Array[] = [];
  let fill: Fill | undefined;

  async function* readBack(): AsyncGenerator<Uint8Array> {
    for (const piece of pieces) yield* Array.isArray(piece) ? piece : await scratch.get(piece);
    yield* [...chunks, ...writer.end()];
  }
  return {
    active: true,
    async add(batch) {
      chunks.push(...writer.add([batch]).take());
      if (byteLength(chunks) < PIECE_BYTES) return;
      const piece = chunks;
      chunks = [];
      // Without a disk, or on a full one, it waits in memory.
      pieces.push(await scratch.put('deferred', piece).catch(() => piece));
    },
    async finish() {
      fill = open(!(await driver.call('holdsFallback', { rddId: step.id, partition })));
      for await (const batch of codec.batches(readBack())) if (fill.active) await fill.add(batch);
      if (fill.active) await fill.finish();
    },
    async abort() {
      await fill?.abort();
      for (const piece of pieces.splice(0)) if (!Array.isArray(piece)) await scratch.delete(piece);
    },
  };
}
