/**
 * What functions use of a value: nothing, some of its parts, or all of it. A date that is only `compared`, as with `<`,
 * may be given as its time.
 */
export type Reads = undefined | Parts | 'compared' | 'whole';

export interface Parts {
  /** By field or position. With none, it is only tested, as in `if (order.gift)`. */
  parts: Map<string, Reads>;
  /** Set if it is iterated, or checked for being a pair. Anything but such an array has to be whole then. */
  as?: 'array' | 'pair';
}

export const TESTED: Parts = { parts: new Map() };

export function onePart(name: string, reads: Reads): Parts {
  return { parts: new Map([[name, reads]]) };
}

export function pairOf(key: Reads, value: Reads): Parts {
  return { parts: new Map(Object.entries([key, value])), as: 'pair' };
}

/** What is read of the part `name`. */
export function partOf(reads: Reads, name: string): Reads {
  return typeof reads === 'object' ? reads.parts.get(name) : reads && 'whole';
}

export function mergeReads(all: Reads[]): Reads {
  return all.reduce(merge, undefined);
}

function merge(a: Reads, b: Reads): Reads {
  if (a === undefined || b === undefined || a === b) return a ?? b;
  if (typeof a === 'string' || typeof b === 'string') return 'whole';
  const parts = new Map(a.parts);
  for (const [name, reads] of b.parts) parts.set(name, merge(parts.get(name), reads));
  return { parts, as: b.as === 'pair' ? b.as : (a.as ?? b.as) };
}

/** The names of the fields that are read, or `undefined` if the value is used in another way too. */
export function fieldsIn(reads: Reads): string[] | undefined {
  if (reads === undefined) return [];
  return typeof reads === 'object' && !reads.as ? [...reads.parts.keys()] : undefined;
}

/** Such as `status`, `page.path` and `[1].cents`. */
export function pathsIn({ parts }: Parts, before = ''): string[] {
  return [...parts].flatMap(([name, reads]) => {
    const isWord = /^[\p{L}_$][\p{L}\d_$]*$/u.test(name);
    const step = isWord ? `${before && '.'}${name}` : `[${/^\d+$/.test(name) ? name : JSON.stringify(name)}]`;
    const inner = typeof reads === 'object' ? pathsIn(reads, before + step) : [];
    return inner.length > 0 || !reads ? inner : before + step;
  });
}

/** What one function does with the record that it is given. */
export interface RecordUse {
  reads: Reads;
  /** If it needs the record whole: why, as in `spreads it`. */
  reason?: string;
  /** For a function that executors import: the source that this is true of, since its file may have changed. */
  source?: string;
}
