// A view travels as its own bytes, unless code could tell that it no longer shares them.

import { types } from 'node:util';
import type { ViewPlace } from '../codec/value-format.js';
import { remember } from '../support/remember.js';
import type { StaticReads } from './static-reads.js';

export type ViewPlaces = Map<ArrayBufferView, ViewPlace>;

/** An offset must be a multiple of the size of an element. */
const ALIGNMENT = 8;
/** How many bytes outside the views travel on the chance that code reads them. */
const MAX_SPARE_BYTES = 1024 * 1024;

export class SharedBuffers {
  readonly #views = new Map<ArrayBufferLike, ArrayBufferView[]>();
  readonly #captured = new Set<object>();

  get isEmpty(): boolean {
    return this.#views.size === 0;
  }

  add(value: object): void {
    if (ArrayBuffer.isView(value)) remember(this.#views, value.buffer, () => []).push(value);
    else if (value instanceof ArrayBuffer) this.#captured.add(value);
  }

  /** The views of memory that threads share. */
  acrossThreads(): ArrayBufferView[] {
    return [...this.#views].flatMap(([buffer, views]) => (types.isSharedArrayBuffer(buffer) ? views : []));
  }

  /**
   * Places the views that must go on sharing bytes: those that overlap, or whose buffer is captured too. Pass `reads`
   * if the code may read outside a view, and the views whose whole buffer it may need are placed as well.
   */
  places(reads: StaticReads | undefined): ViewPlaces {
    let room = MAX_SPARE_BYTES;
    // Code that reads `byteOffset` as well as `buffer` finds the view's bytes wherever they are put.
    const isReadWhole = (view: object): boolean =>
      Boolean(reads?.pathReading(view, 'buffer') && !reads.pathReading(view, 'byteOffset'));
    const places: ViewPlaces = new Map();
    for (const [buffer, views] of this.#views) {
      const isPart = views.length > 1 || views[0].byteLength < buffer.byteLength;
      // Small Buffers share Node's pool with unrelated data, which must not travel.
      const isOwn = buffer instanceof ArrayBuffer && buffer.byteLength !== Buffer.poolSize;
      const mayBeRead = reads && isPart && isOwn && !views.every(Buffer.isBuffer);
      const spare = Math.max(0, buffer.byteLength - views.reduce((sum, view) => sum + view.byteLength, 0));
      if (this.#captured.has(buffer) || (mayBeRead && (spare <= room || views.some(isReadWhole)))) {
        if (spare <= room) room -= spare;
        for (const view of views) places.set(view, { buffer, offset: view.byteOffset });
        continue;
      }
      for (const { start, end, members } of overlaps(views)) {
        const padding = start % ALIGNMENT;
        const bytes = new Uint8Array(padding + end - start);
        bytes.set(new Uint8Array(buffer, start, end - start), padding);
        for (const view of members)
          places.set(view, { buffer: bytes.buffer, offset: view.byteOffset - start + padding });
      }
    }
    return places;
  }
}

interface Overlap {
  start: number;
  end: number;
  members: ArrayBufferView[];
}

function overlaps(views: ArrayBufferView[]): Overlap[] {
  const groups: Overlap[] = [];
  for (const view of [...views].sort((a, b) => a.byteOffset - b.byteOffset)) {
    const [last, start, end] = [groups.at(-1), view.byteOffset, view.byteOffset + view.byteLength];
    if (last && start < last.end) {
      last.end = Math.max(last.end, end);
      last.members.push(view);
    } else groups.push({ start, end, members: [view] });
  }
  return groups.filter(({ members }) => members.length > 1);
}
