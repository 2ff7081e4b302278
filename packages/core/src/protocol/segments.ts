/** One map task's pairs for one reducer, within a page. */
export interface Segment {
  mapPartition: number;
  /** The executor that holds it, or `undefined` if it is in the exchange store. */
  holder: string | undefined;
  key: string;
  offset: number;
  length: number;
}

/** Segments in a message. Copying an object to another thread costs more than reading a small segment does. */
export interface PackedSegments {
  /** The holder and the key of each, with spaces between. */
  names: string;
  numbers: Uint32Array;
}

export function packSegments(segments: Segment[]): PackedSegments {
  const names: string[] = [];
  const numbers = new Uint32Array(3 * segments.length);
  for (let i = 0; i < segments.length; i++) {
    const { mapPartition, holder = '', key, offset, length } = segments[i];
    names.push(holder, key);
    numbers[3 * i] = mapPartition;
    numbers[3 * i + 1] = offset;
    numbers[3 * i + 2] = length;
  }
  return { names: names.join(' '), numbers };
}

export function unpackSegments({ names, numbers }: PackedSegments): Segment[] {
  const words = names.split(' ');
  return Array.from({ length: numbers.length / 3 }, (_, i) => ({
    mapPartition: numbers[3 * i],
    holder: words[2 * i] || undefined,
    key: words[2 * i + 1],
    offset: numbers[3 * i + 1],
    length: numbers[3 * i + 2],
  }));
}
