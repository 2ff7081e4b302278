import type { Table } from '../../codec/block-codec.js';
import type { Bytes } from '../../protocol/messages.js';
import type { Segment } from '../../protocol/stage.js';
import { hasCode, messageOf } from '../../support/errors.js';
import { remember } from '../../support/memo.js';
import type { Task } from '../task.js';

/** One round of fetches is decoded while the next is on its way. */
const ROUND_BYTES = 16 * 1024 * 1024;
const ROUND_SEGMENTS = 256;

/** A reducer's tables of keys and values, in order of map partition whichever arrives first. */
export async function* fetchShuffle(task: Task, shuffleId: number, partition: number): AsyncGenerator<Table> {
  const { driver, codec } = task.services;
  const segments = await driver.call('locateShuffle', { shuffleId, partition });
  if (!segments) throw task.interrupt('Some shuffle output has to be computed again.');
  const lost = (missing: Segment[], reason: string): Error => {
    driver.notify('shuffleLost', { shuffleId, segments: missing });
    return task.interrupt(`Some shuffle output could not be read: ${reason}`);
  };

  const rounds = roundsOf(segments);
  let next = fetchRound(task, rounds[0] ?? []);
  for (const [index, round] of rounds.entries()) {
    const fetched = await next;
    next = fetchRound(task, rounds[index + 1] ?? []);
    const missing = round.filter((segment) => !fetched.has(segment));
    if (missing.length > 0) throw lost(missing, 'it is gone, or so is its executor.');
    for (const segment of round) {
      task.metrics.shuffleReadBytes += segment.length;
      try {
        for await (const table of codec.tables(fetched.get(segment) ?? [])) {
          yield table;
          if (task.isPauseDue()) await task.pause();
        }
      } catch (error) {
        throw hasCode(error, 'BLOCK_DAMAGED', 'FORMAT_UNSUPPORTED') ? lost([segment], messageOf(error)) : error;
      }
    }
  }
}

function roundsOf(segments: Segment[]): Segment[][] {
  const rounds: Segment[][] = [];
  let bytes = Number.POSITIVE_INFINITY;
  for (const segment of segments) {
    if (bytes + segment.length > ROUND_BYTES || rounds.at(-1)?.length === ROUND_SEGMENTS) {
      rounds.push([]);
      bytes = 0;
    }
    rounds.at(-1)?.push(segment);
    bytes += segment.length;
  }
  return rounds;
}

/** Leaves out what could not be fetched. */
async function fetchRound({ services }: Task, round: Segment[]): Promise<Map<Segment, Uint8Array[]>> {
  const fetched = new Map<Segment, Uint8Array[]>();
  const byPeer = new Map<string, Segment[]>();
  const own: Segment[] = [];
  for (const segment of round) {
    const { holder } = segment;
    (holder === undefined || holder === services.executorId ? own : remember(byPeer, holder, () => [])).push(segment);
  }
  const fromPeers = [...byPeer].map(async ([executorId, segments]) => {
    const { bytes } = (await services.driver.call('askPeer', {
      executorId,
      method: 'readSegments',
      argument: { segments },
    })) as Bytes;
    let at = 0;
    for (const segment of bytes ? segments : []) {
      fetched.set(segment, [(bytes as Uint8Array).subarray(at, at + segment.length)]);
      at += segment.length;
    }
  });
  const fromHere = own.map(async (segment) => fetched.set(segment, await services.pages.read(segment)));
  await Promise.allSettled([...fromPeers, ...fromHere]);
  return fetched;
}
