import { BATCH_SIZE, type Table } from '../../codec/block-codec.js';
import { asBuffer } from '../../codec/bytes.js';
import { FrameKind } from '../../codec/frames.js';
import { readEntries } from '../../codec/segments.js';
import { MAX_BATCH_BYTES } from '../../memory/meter.js';
import { packSegments, type Segment, unpackSegments } from '../../protocol/segments.js';
import type { FoundSegment } from '../../shuffle/page-store.js';
import { ignore } from '../../support/async.js';
import { hasCode, messageOf, rethrowIfMiswired } from '../../support/errors.js';
import { remember } from '../../support/remember.js';
import type { Task } from '../task.js';

/** One round of fetches is decoded while the next is on its way. */
const ROUND_BYTES = 16 * 1024 * 1024;
/** Each may cost a whole page, if it is in a store that has no ranges. */
const ROUND_SEGMENTS = 256;

type Fetched = Map<Segment, FoundSegment>;

/** A reducer's tables of keys and values, in order of map partition whichever arrives first. */
export async function* fetchShuffle(task: Task, shuffleId: number, partition: number): AsyncGenerator<Table> {
  const { driver, codec } = task.services;
  const segments = await driver.call('locateShuffle', { shuffleId, partition });
  if (!segments) throw task.interrupt('Some shuffle output has to be computed again.');
  const lost = (missing: Segment[], reason: string): Error => {
    driver.notify('shuffleLost', { shuffleId, segments: missing });
    return task.interrupt(`Some shuffle output could not be read: ${reason}`);
  };
  const counted = (table: Table): Table => {
    task.metrics.shuffleReadRecords += table[0].length;
    return table;
  };

  const reader = codec.tableReader();
  const joiner = new TableJoiner();
  const rounds = roundsOf(unpackSegments(segments));
  let next = fetchRound(task, rounds[0] ?? []);
  for (const [index, round] of rounds.entries()) {
    const fetched = await next;
    next = fetchRound(task, rounds[index + 1] ?? []);
    next.catch(ignore); // It is awaited in its turn, unless the task ends first.
    const missing = round.filter((segment) => !fetched.has(segment));
    if (missing.length > 0) throw lost(missing, 'it is gone, or so is its executor.');
    for (const { segment, bytes, start } of round.flatMap((each) => fetched.get(each) ?? [])) {
      task.metrics.shuffleReadBytes += segment.length;
      try {
        for (const frame of readEntries(bytes, start, start + segment.length)) {
          if (frame.kind === FrameKind.definition) await reader.define(frame.payload);
          else if (joiner.add(reader.read(frame), frame.payload.length)) {
            yield counted(joiner.take());
            if (task.isPauseDue()) await task.pause();
          }
        }
      } catch (error) {
        throw hasCode(error, 'BLOCK_DAMAGED') ? lost([segment], messageOf(error)) : error;
      }
    }
  }
  if (!joiner.isEmpty) yield counted(joiner.take());
}

/** Joins small tables, since passing one on costs as much as hundreds of rows do. */
class TableJoiner {
  #table: Table | undefined;
  #bytes = 0;

  get isEmpty(): boolean {
    return this.#table === undefined;
  }

  /** Returns whether there is enough to pass on. */
  add(table: Table, bytes: number): boolean {
    const [keys, values] = table;
    for (let row = 0; this.#table && row < keys.length; row++) {
      this.#table[0].push(keys[row]);
      this.#table[1].push(values[row]);
    }
    this.#table ??= table;
    this.#bytes += bytes;
    return this.#table[0].length >= BATCH_SIZE / 4 || this.#bytes > MAX_BATCH_BYTES / 4;
  }

  take(): Table {
    const table = this.#table ?? [[], []];
    this.#table = undefined;
    this.#bytes = 0;
    return table;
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
async function fetchRound({ services }: Task, round: Segment[]): Promise<Fetched> {
  const fetched: Fetched = new Map();
  const byPeer = new Map<string, Segment[]>();
  const own: Segment[] = [];
  for (const segment of round) {
    const { holder } = segment;
    (holder === undefined || holder === services.executorId ? own : remember(byPeer, holder, () => [])).push(segment);
  }
  const fromPeers = [...byPeer].map(async ([executorId, segments]) => {
    const reply = await services.driver.call('readSegments', { executorId, segments: packSegments(segments) });
    if (!reply.bytes) return;
    const bytes = asBuffer(reply.bytes);
    let start = 0;
    for (const segment of segments) {
      fetched.set(segment, { segment, bytes, start });
      start += segment.length;
    }
  });
  const fromHere = services.pages.find(own).then((found) => {
    for (const each of found) if (each) fetched.set(each.segment, each);
  });
  await Promise.all([...fromPeers, fromHere].map((fetching) => fetching.catch(rethrowIfMiswired)));
  return fetched;
}
